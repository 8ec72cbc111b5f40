/* Keeps code that runs together in one place. Linux maps the neighbours of each page that is touched, so unused code
   between used code would be resident too. The patterns match mangled names; one that matches nothing does no harm. */
SECTIONS {
  .text.ordered : {
    /* Profiles, captured frames, checking and windows. */
    *(.text.*serde_json* .text.*capabilities7profile4file* .text.*capabilities7profile9narrowing*)
    *(.text.*capabilities7profile6limits* .text._ZN3png* .text.*fdeflate* .text.*miniz_oxide*)
    *(.text.*pumice_compiler5check* .text.*front5check* .text.*vulkan_pumice*wsi*)
    /* Messages, listings and panics. */
    *(.text.*core..fmt..Display* .text.*core..fmt..Debug* .text.*cranelift_codegen5write* .text.*pretty_print*)
    *(.text.*gimli* .text.*addr2line* .text.*backtrace* .text.*rustc_demangle*)
    /* The parts of Cranelift that are switched off. */
    *(.text.*cranelift_codegen*opts* .text.*cranelift_codegen*egraph* .text.*cranelift_codegen*alias_analysis*)
    *(.text.*cranelift_codegen*verifier* .text.*regalloc2*fastalloc* .text.*regalloc2*checker*)
    /* With AVX, Cranelift encodes none of the older forms of vector instructions. */
    *(.text.*assembler_x644inst[0-9]p[!ou]* .text.*assembler_x644inst[0-9][0-9]p[!ou]*)
    *(.text.*assembler_x644inst[0-9][a-u]*[ps][sd]_* .text.*assembler_x644inst[0-9][0-9][a-u]*[ps][sd]_*)
    /* Most shaders need no atomic instruction, and none on 8 or 16 bits. */
    *(.text.*assembler_x644inst*lock_* .text.*assembler_x644inst*[a-z][bw]_m* .text.*assembler_x644inst*[a-z][bw]_i*)
    *(.text.*constructor_x64_lock_* .text.*constructor_x64_atomic*)
    /* A process runs one level of the fixed-function routines. */
    *(.text.*vectorize_sse2* .text.*simd11at_baseline*)
    *(.text.*vectorize_avx2*)
    *(.text.*vectorize_avx512*)
    *(.text.*pumice_runtime*graphics* .text.*pumice_runtime*sampling* .text.*pumice_runtime*format*)
    /* The rest goes by the crate that instantiated it. Making a device needs only the first three lines. */
    *libpumice_runtime-*(SORT_BY_NAME(.text.*))
    *vulkan_pumice.*.rcgu.o(SORT_BY_NAME(.text.*))
    *libstd-*(.text.*) *libcore-*(.text.*) *liballoc-*(.text.*)
    *libpumice_compiler-*(SORT_BY_NAME(.text.*))
    *(.text.unlikely.*)
    *(SORT_BY_NAME(.text._ZN*))
  }
} INSERT AFTER .text;

SECTIONS {
  .rodata.ordered : {
    *(.rodata.*core..fmt..Display* .rodata.*core..fmt..Debug* .rodata.*cranelift_codegen*opts*)
    *(.rodata.*zmij* .rodata.*crc32fast* .rodata.*dec2flt*)
  }
} INSERT AFTER .rodata;
