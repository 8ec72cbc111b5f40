//! Extensions that add instructions, types or execution modes to shaders.
