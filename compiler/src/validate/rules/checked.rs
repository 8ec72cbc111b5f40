//! The rules that are checked, each with its severity, its identifier and what it asks.

use super::Severity::{self, Error, Tolerated, Unsafe};

/// A missing declaration of something that the device can do.
const OMISSION: Severity = Tolerated("generators that omit declarations, such as Taichi");

macro_rules! rules {
    ($($name:ident: $severity:expr, $vuid:literal, $summary:literal;)*) => {
        /// A rule that the validator checks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule { $(#[doc = $summary] $name,)* }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn severity(self) -> Severity {
                match self { $(Self::$name => $severity,)* }
            }

            pub fn vuid(self) -> &'static str {
                match self { $(Self::$name => $vuid,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Self::$name => $summary,)* }
            }
        }
    };
}

rules! {
    // Core SPIR-V, and Pumice's own limits.
    NotSpirv: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-07912", "The code is a SPIR-V binary";
    CodeSize: Unsafe, "VUID-VkShaderModuleCreateInfo-codeSize-08735", "The code is a whole number of words";
    EmptyCode: Unsafe, "VUID-VkShaderModuleCreateInfo-codeSize-01085", "The code is not empty";
    Encoding: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736", "The header and each instruction are well formed";
    Order: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736", "Sections, functions and blocks come in order";
    Ids: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "Each id is defined once, before its use and in reach of it";
    Declaration: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "Types, constants, variables and functions are well typed";
    Operands: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "Operands and results have the types that their instruction takes";
    Dominance: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736", "A definition dominates its uses";
    Structure: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736", "Control flow is structured";
    Stage: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "An instruction is used only in the stages that have it";
    EntryPoint: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "An entry point is a function, and lists the variables that it uses";
    Usage: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "The remaining core rules, which compilation does not rest on";
    Decoration: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736", "A decoration suits its target";
    ConflictingDecoration: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736", "A decoration has one value";
    RepeatedDecoration: Tolerated("glslang 12"), "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "A decoration is not repeated";
    ExecutionMode: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736", "Execution modes suit the stage and each other";
    FastMath: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736", "Fast-math flags suit each other and the entry point";
    Reconvergence: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "With maximal reconvergence, paths meet only where the structure says so";
    WorkgroupBlocks: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "Workgroup blocks are aliased, and stand beside no other workgroup variable";
    VariablePointee: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736", "No variable pointer points to or into a matrix, or to an array of blocks";
    Reflection: Error, "VUID-VkShaderModuleCreateInfo-pCode-08736", "The reflection data of clspv is well formed";
    Undeclared: OMISSION, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "The module declares the capability, extension or version for what it uses";
    EarlyLayer: Tolerated("Slang"), "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "ShaderLayer and ShaderViewportIndex need SPIR-V 1.5";
    Version: Error, "VUID-VkShaderModuleCreateInfo-pCode-08737", "The device takes the module's version of SPIR-V";
    BlockLayout: Error, "VUID-VkShaderModuleCreateInfo-pCode-08737",
        "Offsets and strides are aligned, and members do not overlap";
    ShaderCapability: OMISSION, "VUID-VkShaderModuleCreateInfo-pCode-08738", "The Shader capability is declared";
    UnsupportedCapability: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08739", "Pumice knows each capability";
    UnusedShadingRate: Tolerated("glslang 12"), "VUID-VkShaderModuleCreateInfo-pCode-08739",
        "A mesh shader does not declare the shading rate, which Pumice lacks";
    DisabledCapability: Error, "VUID-VkShaderModuleCreateInfo-pCode-08740", "The device has each capability enabled";
    UnsupportedExtension: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08741",
        "Pumice knows each SPIR-V extension and instruction set";
    DisabledExtension: Error, "VUID-VkShaderModuleCreateInfo-pCode-08742",
        "The device has each SPIR-V extension enabled";
    Limit: Unsafe, "Pumice-limit", "The shader is within Pumice's limits on size";

    // A stage against its pipeline.
    MissingEntryPoint: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-pName-00707",
        "The module has an entry point of that name and stage";
    ClipDistances: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-maxClipDistances-00708", "ClipDistance fits the limit";
    CullDistances: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-maxCullDistances-00709", "CullDistance fits the limit";
    CombinedDistances: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-maxCombinedClipAndCullDistances-00710",
        "Both kinds of distance together fit the limit";
    SampleMaskWords: Error, "VUID-VkPipelineShaderStageCreateInfo-maxSampleMaskWords-00711",
        "SampleMask fits the limit";
    PatchSize: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-stage-00713", "The patch size fits the limit";
    GeometryVertices: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-stage-00714",
        "A geometry shader's vertex count fits the limit";
    GeometryInvocations: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-stage-00715",
        "A geometry shader's invocation count fits the limit";
    Specialized: Unsafe, "VUID-VkPipelineShaderStageCreateInfo-pSpecializationInfo-06849",
        "The module is still valid once specialised";
    SpecializationOffset: Error, "VUID-VkSpecializationInfo-offset-00773", "A map entry starts inside the data";
    SpecializationEnd: Error, "VUID-VkSpecializationInfo-pMapEntries-00774", "A map entry ends inside the data";
    SpecializationRepeat: Error, "VUID-VkSpecializationInfo-constantID-04911", "No two map entries have one id";
    SpecializationSize: Error, "VUID-VkSpecializationMapEntry-constantID-00776",
        "A map entry is as large as its constant";
    PushStage: Error, "VUID-VkGraphicsPipelineCreateInfo-layout-07987", "The stage has a push-constant range";
    PushRange: Error, "VUID-VkGraphicsPipelineCreateInfo-layout-10069",
        "The push constants that a stage reads lie in its range";
    UnusedPushRange: Tolerated("glslang, DXC and Slang"), "VUID-VkGraphicsPipelineCreateInfo-layout-10069",
        "So do those that it only declares";
    MissingBinding: Unsafe, "VUID-VkGraphicsPipelineCreateInfo-layout-07988",
        "The layout has each binding that the stage uses";
    BindingStage: Error, "VUID-VkGraphicsPipelineCreateInfo-layout-07988", "Each binding is visible to the stage";
    BindingType: Unsafe, "VUID-VkGraphicsPipelineCreateInfo-layout-07990",
        "Each binding has the variable's descriptor type";
    BindingCount: Error, "VUID-VkGraphicsPipelineCreateInfo-layout-07991", "Each binding has enough descriptors";
    DescriptorSets: Unsafe, "VUID-VkPipelineLayoutCreateInfo-setLayoutCount-00286",
        "Each descriptor set that a stage uses is one that a layout can have";
    PushConstantsSize: Error, "VUID-VkPushConstantRange-size-00298",
        "The push constants that a stage reads lie where a range can reach";
    Subdivision: Unsafe, "VUID-VkGraphicsPipelineCreateInfo-pStages-00732", "A tessellation stage names the domain";
    SubdivisionMatch: Error, "VUID-VkGraphicsPipelineCreateInfo-pStages-00733",
        "The tessellation stages agree on the domain";
    OutputPatch: Unsafe, "VUID-VkGraphicsPipelineCreateInfo-pStages-00734", "A tessellation stage names the patch size";
    OutputPatchMatch: Error, "VUID-VkGraphicsPipelineCreateInfo-pStages-00735",
        "The tessellation stages agree on the patch size";

    // Built-in variables. A finding has the identifier for the built-in in question.
    BuiltInStage: Unsafe, "VUID-FragCoord-FragCoord-04210", "A built-in is used only in its stages";
    BuiltInStorage: Unsafe, "VUID-FragCoord-FragCoord-04211", "A built-in has its storage class";
    BuiltInBlockClass: Error, "VUID-Position-Position-04320", "A block of built-ins is an input or an output";
    BuiltInType: Unsafe, "VUID-FragCoord-FragCoord-04212", "A built-in has its type";
    DepthReplacing: Error, "VUID-FragDepth-FragDepth-04216", "A shader that writes FragDepth declares DepthReplacing";
    LayerStage: OMISSION, "VUID-Layer-Layer-04273", "Layer and ViewportIndex need a capability before the geometry stage";
    FragmentPrimitiveId: OMISSION, "VUID-PrimitiveId-Fragment-04333",
        "PrimitiveId in a fragment shader needs the capability of a stage that can write it";

    // StandaloneSpirv.
    EntrySignature: Unsafe, "VUID-StandaloneSpirv-None-04633", "An entry point takes and returns nothing";
    Recursion: Unsafe, "VUID-StandaloneSpirv-None-04634", "No function calls itself, however indirectly";
    Addressing: Unsafe, "VUID-StandaloneSpirv-None-04635", "Addressing is Logical or PhysicalStorageBuffer64";
    ExecutionScope: Error, "VUID-StandaloneSpirv-None-04636", "An execution scope is Workgroup or Subgroup";
    WorkgroupExecution: Error, "VUID-StandaloneSpirv-None-04637",
        "Only stages with workgroups have Workgroup execution scope";
    MemoryScope: Error, "VUID-StandaloneSpirv-None-04638", "A memory scope is one that Vulkan has";
    ControlMemoryScope: Error, "VUID-StandaloneSpirv-ExecutionModel-07320",
        "Tessellation control has Workgroup memory scope only in the Vulkan model";
    WorkgroupMemoryScope: Error, "VUID-StandaloneSpirv-None-07321",
        "Only stages with workgroups have Workgroup memory scope";
    InvocationOrder: Error, "VUID-StandaloneSpirv-None-04641", "Invocation scope is relaxed";
    GroupScope: Unsafe, "VUID-StandaloneSpirv-None-04642", "Group operations have Subgroup scope";
    SubgroupMemoryScope: Tolerated("glslang"), "VUID-StandaloneSpirv-SubgroupVoteKHR-07951",
        "Subgroup memory scope needs a subgroup capability";
    StorageClass: Unsafe, "VUID-StandaloneSpirv-None-04643", "A storage class is one that Vulkan has";
    ComputeOutput: Unsafe, "VUID-StandaloneSpirv-None-04644", "Compute and ray-tracing shaders have no outputs";
    WorkgroupStage: Unsafe, "VUID-StandaloneSpirv-None-04645",
        "Only compute, task and mesh shaders have workgroup variables";
    SeveralOrders: Error, "VUID-StandaloneSpirv-MemorySemantics-10865", "Semantics name one memory order at most";
    SequentialOrder: Tolerated("the Vulkan CTS"), "VUID-StandaloneSpirv-MemorySemantics-10866",
        "Semantics are not sequentially consistent";
    AcquiringStore: Error, "VUID-StandaloneSpirv-MemorySemantics-10867", "An atomic store does not acquire";
    ReleasingLoad: Error, "VUID-StandaloneSpirv-MemorySemantics-10868", "An atomic load does not release";
    RelaxedBarrier: Error, "VUID-StandaloneSpirv-MemorySemantics-10869", "A memory barrier has an order";
    OrderWithoutStorage: Tolerated("glslang"), "VUID-StandaloneSpirv-MemorySemantics-10870",
        "An order comes with a storage class";
    StorageWithoutOrder: Tolerated("glslang"), "VUID-StandaloneSpirv-MemorySemantics-10871",
        "A storage class comes with an order";
    AvailableOrder: Error, "VUID-StandaloneSpirv-MemorySemantics-10872", "MakeAvailable releases";
    VisibleOrder: Error, "VUID-StandaloneSpirv-MemorySemantics-10873", "MakeVisible acquires";
    VolatileBarrier: Error, "VUID-StandaloneSpirv-MemorySemantics-10874", "A barrier is not volatile";
    UnequalReleases: Error, "VUID-StandaloneSpirv-UnequalMemorySemantics-10875", "A failed exchange does not release";
    UnequalStronger: Error, "VUID-StandaloneSpirv-UnequalMemorySemantics-10876",
        "A failed exchange orders no more than a successful one";
    UnequalStorage: Error, "VUID-StandaloneSpirv-UnequalMemorySemantics-10877",
        "A failed exchange names no further storage class";
    UnequalVisible: Error, "VUID-StandaloneSpirv-UnequalMemorySemantics-10878",
        "A failed exchange makes visible only if a successful one does";
    UnequalVolatile: Error, "VUID-StandaloneSpirv-UnequalMemorySemantics-10879",
        "Both outcomes of an exchange are volatile, or neither";
    InitializerClass: Unsafe, "VUID-StandaloneSpirv-OpVariable-04651",
        "Only variables that the shader owns have initialisers";
    WorkgroupInitializer: Error, "VUID-StandaloneSpirv-OpVariable-04734", "A workgroup variable's initialiser is null";
    Origin: Error, "VUID-StandaloneSpirv-OriginLowerLeft-04653", "Fragment coordinates start at the upper left";
    PixelCenter: Error, "VUID-StandaloneSpirv-PixelCenterInteger-04654", "Pixel centres are not at integers";
    UniformConstantType: Unsafe, "VUID-StandaloneSpirv-UniformConstant-04655",
        "UniformConstant variables are images, samplers or acceleration structures";
    BufferType: Unsafe, "VUID-StandaloneSpirv-Uniform-06807", "Buffer variables are structures or arrays of them";
    PushConstantType: Unsafe, "VUID-StandaloneSpirv-PushConstant-06808", "Push constants are a structure";
    SampledType: Unsafe, "VUID-StandaloneSpirv-OpTypeImage-04656", "Texels are 32-bit numbers or 64-bit integers";
    SampledOperand: Unsafe, "VUID-StandaloneSpirv-OpTypeImage-04657", "An image is declared as sampled or as storage";
    SampledStorageImage: Unsafe, "VUID-StandaloneSpirv-OpTypeSampledImage-06671",
        "A sampled image is not a storage image";
    FormatType: Error, "VUID-StandaloneSpirv-Image-04965", "An image's format suits its texel type";
    AtomicFormat: Error, "VUID-StandaloneSpirv-OpImageTexelPointer-04658",
        "Image atomics use a one-component format of 32 or 64 bits";
    LevelQuery: Error, "VUID-StandaloneSpirv-OpImageQuerySizeLod-04659", "Only sampled images are asked about levels";
    RectImage: Unsafe, "VUID-StandaloneSpirv-OpTypeImage-09638", "There are no Rect images";
    SubpassImage: Unsafe, "VUID-StandaloneSpirv-OpTypeImage-06214",
        "An input attachment is neither arrayed nor sampled";
    SubpassCoordinate: Error, "VUID-StandaloneSpirv-SubpassData-04660", "An input attachment is read at (0, 0)";
    OpaqueStore: Unsafe, "VUID-StandaloneSpirv-OpTypeImage-06924",
        "Images, samplers and acceleration structures are not overwritten";
    UniformStore: Unsafe, "VUID-StandaloneSpirv-Uniform-06925", "Uniform blocks are not written";
    StorageOffset: Error, "VUID-StandaloneSpirv-Offset-04865", "Only sampled images take offsets";
    GatherComponent: Unsafe, "VUID-StandaloneSpirv-OpImageGather-04664", "A gather's component is constant";
    VolumeComparison: Error, "VUID-StandaloneSpirv-OpImage-04777", "3D images have no depth comparison";
    OpaqueMember: Unsafe, "VUID-StandaloneSpirv-None-04667", "Structures hold no opaque types";
    UnknownBuiltIn: Unsafe, "VUID-StandaloneSpirv-BuiltIn-04668", "A built-in is one that Vulkan has";
    RepeatedInput: Error, "VUID-StandaloneSpirv-OpEntryPoint-09658", "No built-in is an input twice";
    RepeatedOutput: Error, "VUID-StandaloneSpirv-OpEntryPoint-09659", "No built-in is an output twice";
    LocationClass: Error, "VUID-StandaloneSpirv-Location-06672",
        "Only inputs, outputs and the variables of ray tracing have locations";
    BuiltInLocation: Error, "VUID-StandaloneSpirv-Location-04915", "Built-ins have no location";
    MissingLocation: Error, "VUID-StandaloneSpirv-Location-04916", "Other inputs and outputs have one";
    StructLocation: Error, "VUID-StandaloneSpirv-Location-04917", "A plain structure has its location on the variable";
    NestedLocation: Error, "VUID-StandaloneSpirv-Location-04918",
        "A variable and its members do not both have locations";
    MemberLocation: Error, "VUID-StandaloneSpirv-Location-04919", "A block without a location has one on each member";
    ComponentRange: Error, "VUID-StandaloneSpirv-Component-04920", "A component is below 4";
    ComponentOverflow: Error, "VUID-StandaloneSpirv-Component-04921", "A vector ends within its location";
    WideComponentOverflow: Error, "VUID-StandaloneSpirv-Component-04922", "A 64-bit vector ends within its location";
    OddComponent: Error, "VUID-StandaloneSpirv-Component-04923", "64-bit data starts at an even component";
    LongComponent: Error, "VUID-StandaloneSpirv-Component-07703", "Long 64-bit vectors have no component";
    ComponentType: Error, "VUID-StandaloneSpirv-Component-10583",
        "Only numbers, vectors and arrays of them have a component";
    InputComponentArrays: Error, "VUID-StandaloneSpirv-Execution-10584",
        "Only per-vertex inputs with a component are arrays of arrays";
    OutputComponentArrays: Error, "VUID-StandaloneSpirv-Execution-10585",
        "Outputs with a component are not arrays of arrays";
    VertexOutputOverlap: Error, "VUID-StandaloneSpirv-Output-10586", "Outputs before rasterisation do not overlap";
    FragmentOutputOverlap: Error, "VUID-StandaloneSpirv-Output-10587", "Fragment outputs of one index do not overlap";
    StageInputOverlap: Error, "VUID-StandaloneSpirv-Input-10588", "Inputs from another stage do not overlap";
    MixedInterpolation: Error, "VUID-StandaloneSpirv-Input-10604",
        "Fragment inputs at one location are interpolated alike";
    InterfacePointer: Unsafe, "VUID-StandaloneSpirv-Input-09557", "Inputs and outputs hold no pointers";
    MissingLayout: Error, "VUID-StandaloneSpirv-None-10684", "Memory that the host sees has offsets and strides";
    NeedlessLayout: Tolerated("naga and Zink"), "VUID-StandaloneSpirv-None-10684", "Other memory has none";
    GlslLayout: Error, "VUID-StandaloneSpirv-GLSLShared-04669", "GLSLShared and GLSLPacked are not used";
    LevelPatch: Error, "VUID-StandaloneSpirv-TessLevelInner-10880", "Tessellation levels are per patch";
    InterpolationClass: Error, "VUID-StandaloneSpirv-Flat-04670",
        "Only inputs and outputs have interpolation decorations";
    InterpolatedLocal: Tolerated("the Vulkan CTS"), "VUID-StandaloneSpirv-Flat-04670", "Function variables have none";
    InterpolatedOutput: Error, "VUID-StandaloneSpirv-Flat-06201", "Fragment outputs have none";
    InterpolatedAttribute: Error, "VUID-StandaloneSpirv-Flat-06202", "Vertex inputs have none";
    FlatInput: Error, "VUID-StandaloneSpirv-Flat-04744", "Integer and 64-bit fragment inputs are flat";
    RoundingMode: Error, "VUID-StandaloneSpirv-FPRoundingMode-04675", "Rounding is to nearest even or towards zero";
    InvariantClass: Error, "VUID-StandaloneSpirv-Invariant-04677", "Only inputs and outputs are invariant";
    RuntimeArray: Unsafe, "VUID-StandaloneSpirv-OpTypeRuntimeArray-04680",
        "A run-time array ends a storage block or holds descriptors";
    RuntimeArrayOffset: Error, "VUID-StandaloneSpirv-OpTypeRuntimeArray-04680", "No member lies after it";
    SpecializedArray: Tolerated("glslang"), "VUID-StandaloneSpirv-Function-04681",
        "Blocks hold no array with a specialised length";
    BarrierScope: Error, "VUID-StandaloneSpirv-OpControlBarrier-04682",
        "Stages without workgroups wait only for their subgroup";
    WorkgroupSize: Unsafe, "VUID-StandaloneSpirv-None-10685", "A compute, task or mesh shader has a workgroup size";
    BitCountOperation: Unsafe, "VUID-StandaloneSpirv-OpGroupNonUniformBallotBitCount-04685",
        "A ballot's bits are counted by a reduction or a scan";
    AtomicClass: Unsafe, "VUID-StandaloneSpirv-None-04686",
        "Atomics act on buffers, images, workgroup memory and task payloads";
    WideCaptureOffset: Error, "VUID-StandaloneSpirv-Offset-04687", "Captured 64-bit data is aligned to 8 bytes";
    WideCaptureSize: Error, "VUID-StandaloneSpirv-Offset-04689",
        "A captured block with 64-bit data takes a multiple of 8 bytes";
    WideCaptureStart: Tolerated("glslang"), "VUID-StandaloneSpirv-Offset-04690",
        "Such a block starts at a multiple of 8 bytes";
    CaptureOffset: Error, "VUID-StandaloneSpirv-Offset-04691", "Captured 32-bit data is aligned to 4 bytes";
    CaptureWidth: Error, "VUID-StandaloneSpirv-Offset-04692", "Captured data has 32 or 64 bits";
    CaptureBuffer: Error, "VUID-StandaloneSpirv-Offset-04716", "Captured data has a buffer and a stride";
    CaptureStride: Error, "VUID-StandaloneSpirv-XfbBuffer-04693", "A buffer has one stride";
    CaptureStream: Error, "VUID-StandaloneSpirv-Stream-04694", "A buffer has one stream";
    CaptureOverlap: Error, "VUID-StandaloneSpirv-XfbBuffer-04696", "Captured data does not overlap";
    CaptureBlock: Error, "VUID-StandaloneSpirv-XfbBuffer-04697", "A block goes to one buffer";
    PointerStepClass: Unsafe, "VUID-StandaloneSpirv-Base-07650",
        "Pointers step only through buffers and workgroup memory";
    WorkgroupPointerStep: OMISSION, "VUID-StandaloneSpirv-Base-07651",
        "Stepping through workgroup memory needs VariablePointers";
    BufferPointerStep: OMISSION, "VUID-StandaloneSpirv-Base-07652",
        "Stepping through a storage buffer needs variable pointers";
    MissingAlignment: Error, "VUID-StandaloneSpirv-PhysicalStorageBuffer64-04708",
        "An access by device address states its alignment";
    RowMajorPointer: Error, "VUID-StandaloneSpirv-PhysicalStorageBuffer64-04709",
        "A device address inside a row-major matrix is only loaded or stored through";
    AddressWidth: Unsafe, "VUID-StandaloneSpirv-PhysicalStorageBuffer64-04710",
        "A device address converts to and from 64 bits";
    ScalarAlignment: Error, "VUID-StandaloneSpirv-PhysicalStorageBuffer64-06314",
        "That alignment covers the largest scalar";
    ForwardPointer: Unsafe, "VUID-StandaloneSpirv-OpTypeForwardPointer-04711",
        "Only device addresses are declared forward";
    ListedPushConstants: Error, "VUID-StandaloneSpirv-OpVariable-06673",
        "An entry point lists one push-constant block at most";
    UsedPushConstants: Error, "VUID-StandaloneSpirv-OpEntryPoint-06674", "An entry point uses one at most";
    InputOverlap: Error, "VUID-StandaloneSpirv-OpEntryPoint-08721", "No two inputs share a component";
    OutputOverlap: Error, "VUID-StandaloneSpirv-OpEntryPoint-08722", "No two outputs share a component";
    ReadResult: Error, "VUID-StandaloneSpirv-Result-04780", "An image read gives four components";
    StorageBlock: Error, "VUID-StandaloneSpirv-PushConstant-06675", "Storage buffers and push constants are Blocks";
    UniformBlock: Error, "VUID-StandaloneSpirv-Uniform-06676", "Uniform variables are Blocks or BufferBlocks";
    Unbound: Error, "VUID-StandaloneSpirv-UniformConstant-06677", "Resources have a set and a binding";
    AttachmentClass: Error, "VUID-StandaloneSpirv-InputAttachmentIndex-06678",
        "Only UniformConstant variables have an input attachment index";
    BindingClass: Error, "VUID-StandaloneSpirv-DescriptorSet-06491", "Only resources have a set or a binding";
    BooleanInterface: Error, "VUID-StandaloneSpirv-Input-07290", "Only built-in inputs and outputs are boolean";
    UniformBufferIndex: Tolerated("glslang, DXC, Slang and Zink"),
        "VUID-StandaloneSpirv-UniformBufferArrayDynamicIndexing-10127",
        "Indexing uniform buffers dynamically needs its capability";
    SampledImageIndex: Tolerated("glslang, DXC, Slang and Zink"),
        "VUID-StandaloneSpirv-SampledImageArrayDynamicIndexing-10128",
        "The same for sampled images and samplers";
    StorageBufferIndex: Tolerated("glslang, DXC, Slang and Zink"),
        "VUID-StandaloneSpirv-StorageBufferArrayDynamicIndexing-10129",
        "The same for storage buffers";
    StorageImageIndex: Tolerated("glslang, DXC and Slang"),
        "VUID-StandaloneSpirv-StorageImageArrayDynamicIndexing-10130",
        "The same for storage images";
    AttachmentIndex: OMISSION, "VUID-StandaloneSpirv-InputAttachmentArrayDynamicIndexing-10131",
        "The same for input attachments";
    UniformTexelIndex: OMISSION, "VUID-StandaloneSpirv-UniformTexelBufferArrayDynamicIndexing-10132",
        "The same for uniform texel buffers";
    StorageTexelIndex: OMISSION, "VUID-StandaloneSpirv-StorageTexelBufferArrayDynamicIndexing-10133",
        "The same for storage texel buffers";

    // RuntimeSpirv.
    DeviceScope: Error, "VUID-RuntimeSpirv-vulkanMemoryModel-06265",
        "Device scope in the Vulkan memory model needs its feature";
    QueueFamilyScope: Error, "VUID-RuntimeSpirv-vulkanMemoryModel-06266",
        "QueueFamily scope needs the Vulkan memory model";
    ForwardReferences: Error, "VUID-RuntimeSpirv-shaderRelaxedExtendedInstruction-10773",
        "Extended instructions that refer forward need their feature";
    MissingAttachmentIndex: Error, "VUID-RuntimeSpirv-None-09558",
        "An input attachment without an index needs local reads";
    ArrayAttachmentIndex: Error, "VUID-RuntimeSpirv-OpTypeImage-09644", "An array of input attachments has an index";
    FormatlessWrite: Error, "VUID-RuntimeSpirv-apiVersion-07954", "A writable image without a format needs its feature";
    FormatlessRead: Error, "VUID-RuntimeSpirv-apiVersion-07955", "A readable image without a format needs its feature";
    TexelComponents: Error, "VUID-RuntimeSpirv-OpImageWrite-07112",
        "A written texel has all of the format's components";
    LocationLimit: Unsafe, "VUID-RuntimeSpirv-Location-06272", "Locations fit the stage's limit";
    FragmentResources: Error, "VUID-RuntimeSpirv-Location-06428",
        "What a fragment shader writes fits the combined limit";
    GroupType: Error, "VUID-RuntimeSpirv-None-06275",
        "Group operations on narrow and 64-bit integers or 16-bit floats need their feature";
    QuadIndex: Error, "VUID-RuntimeSpirv-subgroupBroadcastDynamicId-06276",
        "A quad broadcast from a variable lane needs its feature";
    BroadcastId: Error, "VUID-RuntimeSpirv-subgroupBroadcastDynamicId-06277", "So does a subgroup broadcast";
    BufferInt64Atomic: Error, "VUID-RuntimeSpirv-None-06278", "64-bit atomics on buffers need their feature";
    SharedInt64Atomic: Error, "VUID-RuntimeSpirv-None-06279", "The same on workgroup memory";
    ImageInt64Atomic: Error, "VUID-RuntimeSpirv-None-06288", "The same on images";
    BufferFloatAtomic: Error, "VUID-RuntimeSpirv-None-06284", "Float atomics on buffers need a feature";
    SharedFloatAtomic: Error, "VUID-RuntimeSpirv-None-06285", "The same on workgroup memory";
    ImageFloatAtomic: Error, "VUID-RuntimeSpirv-None-06286", "The same on images";
    Float16Atomic: Error, "VUID-RuntimeSpirv-None-06337", "16-bit float atomics need a feature";
    Float32Atomic: Error, "VUID-RuntimeSpirv-None-06338", "32-bit float atomics need a feature";
    Float64Atomic: Error, "VUID-RuntimeSpirv-None-06339", "64-bit float atomics need a feature";
    Denorm32Only: Error, "VUID-RuntimeSpirv-denormBehaviorIndependence-06289",
        "16 and 64 bits treat denormals alike if the device ties them";
    DenormTied: Error, "VUID-RuntimeSpirv-denormBehaviorIndependence-06290",
        "All widths treat denormals alike if the device ties them";
    Rounding32Only: Error, "VUID-RuntimeSpirv-roundingModeIndependence-06291",
        "16 and 64 bits round alike if the device ties them";
    RoundingTied: Error, "VUID-RuntimeSpirv-roundingModeIndependence-06292",
        "All widths round alike if the device ties them";
    Specials16: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat16-06293",
        "The device keeps 16-bit signed zeros, infinities and NaNs if asked to";
    Specials32: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat32-06294", "The same for 32 bits";
    Specials64: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat64-06295", "The same for 64 bits";
    Denorms16: Error, "VUID-RuntimeSpirv-shaderDenormPreserveFloat16-06296",
        "The device keeps 16-bit denormals if asked to";
    Denorms32: Error, "VUID-RuntimeSpirv-shaderDenormPreserveFloat32-06297", "The same for 32 bits";
    Denorms64: Error, "VUID-RuntimeSpirv-shaderDenormPreserveFloat64-06298", "The same for 64 bits";
    Flush16: Error, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat16-06299",
        "The device flushes 16-bit denormals if asked to";
    Flush32: Error, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat32-06300", "The same for 32 bits";
    Flush64: Error, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat64-06301", "The same for 64 bits";
    Nearest16: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat16-06302",
        "The device rounds 16-bit floats to nearest even if asked to";
    Nearest32: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat32-06303", "The same for 32 bits";
    Nearest64: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat64-06304", "The same for 64 bits";
    Truncate16: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat16-06305",
        "The device rounds 16-bit floats towards zero if asked to";
    Truncate32: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat32-06306", "The same for 32 bits";
    Truncate64: Error, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat64-06307", "The same for 64 bits";
    FastDefault16: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat16-09559",
        "A 16-bit fast-math default keeps special values only if the device can";
    FastDefault32: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat32-09561", "The same for 32 bits";
    FastDefault64: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat64-09563", "The same for 64 bits";
    FastMode16: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat16-09560",
        "A 16-bit fast-math decoration keeps special values only if the device can";
    FastMode32: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat32-09562", "The same for 32 bits";
    FastMode64: Error, "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat64-09564", "The same for 64 bits";
    CaptureEnd: Unsafe, "VUID-RuntimeSpirv-Offset-06308", "Captured data ends within the limit for a buffer";
    StreamSize: Unsafe, "VUID-RuntimeSpirv-XfbBuffer-06309", "A stream's buffers together fit the limit";
    EmittedStream: Unsafe, "VUID-RuntimeSpirv-OpEmitStreamVertex-06310", "Vertices go to a stream that the device has";
    StreamPrimitives: Error, "VUID-RuntimeSpirv-transformFeedbackStreamsLinesTriangles-06311",
        "Several streams carry points, unless the device allows more";
    DeclaredStream: Unsafe, "VUID-RuntimeSpirv-Stream-06312", "Outputs belong to a stream that the device has";
    StrideLimit: Unsafe, "VUID-RuntimeSpirv-XfbStride-06313", "A capture stride fits the limit";
    Storage8: Error, "VUID-RuntimeSpirv-storageBuffer8BitAccess-06328",
        "8-bit data in storage buffers needs its feature";
    Uniform8: Error, "VUID-RuntimeSpirv-uniformAndStorageBuffer8BitAccess-06329", "The same in uniform buffers";
    Push8: Error, "VUID-RuntimeSpirv-storagePushConstant8-06330", "The same in push constants";
    Workgroup8: Error, "VUID-RuntimeSpirv-workgroupMemoryExplicitLayout8BitAccess-10756",
        "The same in workgroup blocks";
    Interface8: Error, "VUID-RuntimeSpirv-None-10980", "Inputs and outputs hold no 8-bit data";
    Storage16: Error, "VUID-RuntimeSpirv-storageBuffer16BitAccess-11161",
        "16-bit data in storage buffers needs its feature";
    Uniform16: Error, "VUID-RuntimeSpirv-uniformAndStorageBuffer16BitAccess-06332", "The same in uniform buffers";
    Push16: Error, "VUID-RuntimeSpirv-storagePushConstant16-06333", "The same in push constants";
    Workgroup16: Error, "VUID-RuntimeSpirv-workgroupMemoryExplicitLayout16BitAccess-10757",
        "The same in workgroup blocks";
    Interface16: Error, "VUID-RuntimeSpirv-storageInputOutput16-11162", "The same in inputs and outputs";
    FragmentStores: Error, "VUID-RuntimeSpirv-NonWritable-06340",
        "Writable resources in the fragment stage need their feature";
    VertexStores: Error, "VUID-RuntimeSpirv-NonWritable-06341", "The same before rasterisation";
    QuadStage: Error, "VUID-RuntimeSpirv-None-06342", "Quad operations run in the stages that the device allows";
    SubgroupStage: Error, "VUID-RuntimeSpirv-None-06343", "So do all group operations";
    SizeX: Unsafe, "VUID-RuntimeSpirv-x-06429", "A workgroup's width fits the limit";
    SizeY: Unsafe, "VUID-RuntimeSpirv-y-06430", "So does its height";
    SizeZ: Unsafe, "VUID-RuntimeSpirv-z-06431", "So does its depth";
    Invocations: Unsafe, "VUID-RuntimeSpirv-x-06432", "So does its number of invocations";
    LocalSizeId: Error, "VUID-RuntimeSpirv-LocalSizeId-06434", "LocalSizeId needs maintenance4";
    LongerOutput: Error, "VUID-RuntimeSpirv-maintenance4-06817",
        "An output vector longer than its input needs maintenance4";
    UnwrittenInput: Error, "VUID-RuntimeSpirv-OpEntryPoint-08743", "The stage before declares every input";
    UnwrittenComponent: Tolerated("Zink"), "VUID-RuntimeSpirv-OpEntryPoint-08743",
        "It also declares every component of one";
    InterfaceType: Error, "VUID-RuntimeSpirv-OpEntryPoint-07754", "An output and its input have one type";
    InterfaceDecoration: Error, "VUID-RuntimeSpirv-OpVariable-08746",
        "An output and its input are both per patch or per primitive, or neither";
    SharedMemory: Unsafe, "VUID-RuntimeSpirv-Workgroup-06530", "Workgroup variables fit the limit";
    ZeroInitialize: Error, "VUID-RuntimeSpirv-shaderZeroInitializeWorkgroupMemory-06372",
        "Initialising workgroup memory needs its feature";
    VariableOffset: Error, "VUID-RuntimeSpirv-Offset-10213", "A variable offset outside a gather needs maintenance8";
    GatherOffsetLow: Error, "VUID-RuntimeSpirv-OpImage-06376", "A constant gather offset is not below the limit";
    GatherOffsetHigh: Error, "VUID-RuntimeSpirv-OpImage-06377", "Nor above it";
    OffsetLow: Error, "VUID-RuntimeSpirv-OpImageSample-06435", "A constant texel offset is not below the limit";
    OffsetHigh: Error, "VUID-RuntimeSpirv-OpImageSample-06436", "Nor above it";
    UniformControlFlow: Error, "VUID-RuntimeSpirv-SubgroupUniformControlFlowKHR-06379",
        "SubgroupUniformControlFlowKHR needs its feature and a stage with subgroups";
    SharedAttachment: Error, "VUID-RuntimeSpirv-OpEntryPoint-08727",
        "One variable reads each aspect of an input attachment";
    ClusteredRotate: Error, "VUID-RuntimeSpirv-shaderSubgroupRotateClustered-09566",
        "Rotating within clusters needs its feature";
    UnsizedUniform: Error, "VUID-RuntimeSpirv-shaderUniformBufferUnsizedArray-11806",
        "A uniform block does not end in a run-time array";
    BitWidth: Error, "VUID-RuntimeSpirv-None-10824", "Bit operations on other than 32 bits need maintenance9";
    ArrayLengthWidth: Unsafe, "VUID-RuntimeSpirv-OpArrayLength-11807", "An array's length has 32 bits";

    // Cooperative matrices.
    MatrixStorageClass: Unsafe, "VUID-StandaloneSpirv-Pointer-08973",
        "A cooperative matrix is loaded from and stored to a storage buffer or workgroup memory";
    MatrixType: Unsafe, "VUID-RuntimeSpirv-OpTypeCooperativeMatrixKHR-10163",
        "A cooperative matrix has a size and a type that the device lists";
    MatrixProduct: Unsafe, "VUID-RuntimeSpirv-OpCooperativeMatrixMulAddKHR-10060",
        "A product of cooperative matrices is one that the device lists";
    MatrixWorkgroupScope: Unsafe, "VUID-RuntimeSpirv-cooperativeMatrixWorkgroupScope-10164",
        "No cooperative matrix has workgroup scope";
    MatrixStage: Unsafe, "VUID-RuntimeSpirv-cooperativeMatrixSupportedStages-08985",
        "Only compute shaders use cooperative matrices";
    MatrixWorkgroupSize: Error, "VUID-VkPipelineShaderStageCreateInfo-module-08987",
        "A workgroup with cooperative matrices is made of whole subgroups";
    LoneMatrixWorkgroupSize: Tolerated("the Vulkan CTS"), "VUID-VkPipelineShaderStageCreateInfo-module-08987",
        "So is one that never loads, stores or multiplies them";
    MatrixPipelineFlag: Tolerated("the Vulkan CTS"), "VUID-RuntimeSpirv-OpTypeCooperativeMatrixKHR-10770",
        "Before SPIR-V 1.6, a pipeline with cooperative matrices requires full subgroups";
    MatrixShaderFlag: Tolerated("the Vulkan CTS"), "VUID-RuntimeSpirv-OpTypeCooperativeMatrixKHR-10771", "So does a shader object";

    // Task and mesh shaders.
    MeshModes: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "A mesh shader names one kind of primitive, and its greatest counts";
    MeshOutput: Unsafe, "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "The outputs of a mesh shader are arrays over vertices or over primitives";
    MeshFeature: Error, "VUID-VkPipelineShaderStageCreateInfo-stage-02091", "The mesh stage needs its feature";
    TaskFeature: Error, "VUID-VkPipelineShaderStageCreateInfo-stage-02092", "The task stage needs its feature";
    BuiltInPerPrimitive: Error, "VUID-Layer-Layer-07039", "A primitive's built-in is PerPrimitiveEXT";
    IndicesMode: Unsafe, "VUID-PrimitivePointIndicesEXT-PrimitivePointIndicesEXT-07042",
        "The indices are those of the kind of primitive";
    EarlyMeshOutput: Error, "VUID-StandaloneSpirv-MeshEXT-07106", "The counts are set before an output is written";
    MeshOutputRead: Error, "VUID-StandaloneSpirv-MeshEXT-07107", "A mesh shader does not read its outputs";
    ViewCounts: Error, "VUID-StandaloneSpirv-MeshEXT-07108", "The output counts do not depend on the view";
    ViewPrimitive: Error, "VUID-StandaloneSpirv-MeshEXT-07109", "Nor does the primitive whose indices are written";
    ViewIndices: Error, "VUID-StandaloneSpirv-MeshEXT-07110", "Nor do those indices";
    ViewElement: Tolerated("the Vulkan CTS"), "VUID-StandaloneSpirv-MeshEXT-07111",
        "Nor does an index into a workgroup or private variable";
    NoMeshVertices: Unsafe, "VUID-StandaloneSpirv-MeshEXT-07330", "A mesh shader has room for a vertex";
    NoMeshPrimitives: Unsafe, "VUID-StandaloneSpirv-MeshEXT-07331", "A mesh shader has room for a primitive";
    MeshVertices: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07115", "A mesh shader's vertices fit the limit";
    MeshPrimitives: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07116", "So do its primitives";
    VertexCount: Error, "VUID-RuntimeSpirv-MeshEXT-07332", "A constant vertex count is within OutputVertices";
    PrimitiveCount: Error, "VUID-RuntimeSpirv-MeshEXT-07333",
        "A constant primitive count is within OutputPrimitivesEXT";
    TaskLaunch: Error, "VUID-RuntimeSpirv-TaskEXT-07117", "A task shader launches mesh workgroups";
    RepeatedMeshCounts: Error, "VUID-RuntimeSpirv-MeshEXT-07118", "No block sets the output counts twice";
    TaskSizeX: Unsafe, "VUID-RuntimeSpirv-TaskEXT-07291", "A task workgroup's width fits the limit";
    TaskSizeY: Unsafe, "VUID-RuntimeSpirv-TaskEXT-07292", "So does its height";
    TaskSizeZ: Unsafe, "VUID-RuntimeSpirv-TaskEXT-07293", "So does its depth";
    TaskInvocations: Unsafe, "VUID-RuntimeSpirv-TaskEXT-07294", "So does its number of invocations";
    MeshSizeX: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07295", "A mesh workgroup's width fits the limit";
    MeshSizeY: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07296", "So does its height";
    MeshSizeZ: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07297", "So does its depth";
    MeshInvocations: Unsafe, "VUID-RuntimeSpirv-MeshEXT-07298", "So does its number of invocations";
    LaunchX: Error, "VUID-RuntimeSpirv-TaskEXT-07299", "A constant count of mesh workgroups fits the limit in x";
    LaunchY: Error, "VUID-RuntimeSpirv-TaskEXT-07300", "The same in y";
    LaunchZ: Error, "VUID-RuntimeSpirv-TaskEXT-07301", "The same in z";
    LaunchTotal: Error, "VUID-RuntimeSpirv-TaskEXT-07302", "The same in all";
    MeshSharedMemory: Unsafe, "VUID-RuntimeSpirv-maxMeshSharedMemorySize-08754",
        "A mesh shader's workgroup variables fit the limit";
    MeshPayloadAndShared: Unsafe, "VUID-RuntimeSpirv-maxMeshPayloadAndSharedMemorySize-08755",
        "So do they with the payload";
    MeshOutputMemory: Error, "VUID-RuntimeSpirv-maxMeshOutputMemorySize-08756", "A mesh shader's outputs fit the limit";
    MeshPayloadAndOutput: Error, "VUID-RuntimeSpirv-maxMeshPayloadAndOutputMemorySize-08757",
        "So do they with the payload";
    TaskPayloadSize: Unsafe, "VUID-RuntimeSpirv-maxTaskPayloadSize-08758", "A task shader's payload fits the limit";
    TaskSharedMemory: Unsafe, "VUID-RuntimeSpirv-maxTaskSharedMemorySize-08759", "So do its workgroup variables";
    TaskPayloadAndShared: Unsafe, "VUID-RuntimeSpirv-maxTaskPayloadAndSharedMemorySize-08760", "So do both together";
    PayloadMatch: Error, "VUID-RuntimeSpirv-MeshEXT-12380",
        "The task shader passes the payload that the mesh shader reads";

    // Ray queries and the ray-tracing stages.
    ShaderCallScope: Error, "VUID-StandaloneSpirv-None-04640", "Only the ray-tracing stages have ShaderCallKHR scope";
    VolatileBuiltIn: Tolerated("Slang"), "VUID-StandaloneSpirv-VulkanMemoryModel-04678",
        "A built-in that a shader call can change is Volatile";
    VolatileLoad: Tolerated("Slang"), "VUID-StandaloneSpirv-VulkanMemoryModel-04679",
        "In the Vulkan memory model, its loads are";
    PayloadStage: Unsafe, "VUID-StandaloneSpirv-RayPayloadKHR-04698", "Only stages that trace rays have ray payloads";
    IncomingPayloadStage: Unsafe, "VUID-StandaloneSpirv-IncomingRayPayloadKHR-04699",
        "Only any-hit, closest-hit and miss shaders receive one";
    SecondIncomingPayload: Unsafe, "VUID-StandaloneSpirv-IncomingRayPayloadKHR-04700", "They receive one at most";
    HitAttributeStage: Unsafe, "VUID-StandaloneSpirv-HitAttributeKHR-04701",
        "Only the stages of a hit group have hit attributes";
    SecondHitAttribute: Unsafe, "VUID-StandaloneSpirv-HitAttributeKHR-04702", "They have one such variable at most";
    HitAttributeWrite: Unsafe, "VUID-StandaloneSpirv-HitAttributeKHR-04703", "Only an intersection shader writes it";
    HitAttributeSize: Unsafe, "VUID-VkRayTracingPipelineInterfaceCreateInfoKHR-maxPipelineRayHitAttributeSize-03605",
        "Hit attributes fit the limit";
    CallableDataStage: Unsafe, "VUID-StandaloneSpirv-CallableDataKHR-04704",
        "Only stages that run callable shaders have callable data";
    IncomingCallableDataStage: Unsafe, "VUID-StandaloneSpirv-IncomingCallableDataKHR-04705",
        "Only callable shaders receive it";
    SecondIncomingCallableData: Unsafe, "VUID-StandaloneSpirv-IncomingCallableDataKHR-04706",
        "They receive one variable at most";
    ShaderRecordStage: Unsafe, "VUID-StandaloneSpirv-ShaderRecordBufferKHR-07119",
        "Only the ray-tracing stages have a shader record";
    RepackedReconvergence: Error, "VUID-RuntimeSpirv-MaximallyReconvergesKHR-09565",
        "A shader that calls another does not ask for maximal reconvergence";
    CopiedQuery: Tolerated("the Vulkan CTS"), "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "A ray query is not loaded, stored or passed by value";
    PassedQueryElement: Tolerated("glslang"), "VUID-VkShaderModuleCreateInfo-pCode-08736",
        "A function is given a whole variable of ray queries, and no element of an array";
    HitKind: Tolerated("the Vulkan CTS"), "VUID-RuntimeSpirv-OpReportIntersectionKHR-06998",
        "A constant hit kind is below 128";
    TraceFinite: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06355",
        "The constant origin and direction of a traced ray are finite";
    TraceNegative: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06356", "Its constant distances are not negative";
    TraceInterval: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06357", "Its constant distances are in order";
    TraceNan: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06358", "None of those constants is a NaN";
    TraceSkips: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06552",
        "Its constant flags do not skip both triangles and boxes";
    TraceFacing: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06892", "They cull triangles in one way at most";
    TraceOpacity: Error, "VUID-RuntimeSpirv-OpTraceRayKHR-06893", "They treat opacity in one way at most";
    QueryFinite: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06348",
        "The constant origin and direction of a ray query are finite";
    QueryNegative: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06349", "Its constant distances are not negative";
    QueryInterval: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06350", "Its constant distances are in order";
    QueryNan: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06351", "None of those constants is a NaN";
    QuerySkips: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06889",
        "Its constant flags do not skip both triangles and boxes";
    QueryFacing: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06890", "They cull triangles in one way at most";
    QueryOpacity: Error, "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06891", "They treat opacity in one way at most";

    // Clocks, derivatives in workgroups, untyped pointers and fused multiply-adds.
    ClockScope: Error, "VUID-StandaloneSpirv-OpReadClockKHR-04652", "A clock has Subgroup or Device scope";
    SubgroupClock: Error, "VUID-RuntimeSpirv-shaderSubgroupClock-06267", "The subgroup's clock needs its feature";
    DeviceClock: Error, "VUID-RuntimeSpirv-shaderDeviceClock-06268", "The device's clock needs its feature";
    QuadGroupSize: Error, "VUID-StandaloneSpirv-DerivativeGroupQuadsKHR-10151",
        "A workgroup with derivatives in quads has an even width and height";
    LinearGroupSize: Error, "VUID-StandaloneSpirv-DerivativeGroupLinearKHR-10152",
        "A workgroup with linear derivatives has a multiple of four invocations";
    MeshDerivatives: Error, "VUID-RuntimeSpirv-meshAndTaskShaderDerivatives-10153",
        "Derivatives in task and mesh shaders need their property";
    UntypedVariable: Unsafe, "VUID-StandaloneSpirv-OpUntypedVariableKHR-11167", "An untyped variable has a data type";
    CopySize: Error, "VUID-RuntimeSpirv-Size-11165",
        "The constant size of a copy is a multiple of the narrowest access that its storage classes have";
    Fma16: Error, "VUID-RuntimeSpirv-shaderFmaFloat16-10977", "A fused multiply-add of 16 bits needs its feature";
    Fma32: Error, "VUID-RuntimeSpirv-shaderFmaFloat32-10978", "The same for 32 bits";
    Fma64: Error, "VUID-RuntimeSpirv-shaderFmaFloat64-10979", "The same for 64 bits";
}
