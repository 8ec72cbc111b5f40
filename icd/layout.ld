/* Keeps code that runs together in one place. Linux maps the neighbours of each page that is touched, so unused code
   between used code would be resident too. The first pattern that matches decides, and one that matches nothing does no
   harm. They are for the v0 mangling that .cargo/config.toml asks for, and for the legacy one, which `cargo install` gets
   as it does not read that file. */
SECTIONS {
  /* The linker folds equal functions only within one of these sections, so a used one never moves among the unused. */
  .text.start : {
    /* Making an instance and a device, next to the code that the dynamic linker runs. */
    *(.text.vk_icd* .text.*13vulkan_pumice5entry4find* .text.*5entry7find_in* .text.*5entry5index*)
    *(.text.*15create_instance* .text.*13create_device* .text.*16get_device_queue* .text.*19create_command_pool*)
    *(.text.*20get_device_proc_addr* .text.*8instance*enumerate_* .text.*15physical_device*enumerate_*)
    *(.text.*15physical_device14get_properties* .text.*28create_debug_utils_messenger* .text.*10Messengers3add*)
    *(.text.*12capabilities10extensions* .text.*12capabilities10properties* .text.*12capabilities8features*)
    *(.text.*7profile9is_active* .text.*7profile14allows_feature* .text.*7PROFILE* .text.*7CHECKED* .text.*4seal5build*)
    *(.text.*8settings8settings* .text.*4Once15call_once_force* .text.*5futex*4Once4call* .text.*7___rustc*alloc*)
    *(.text.*3std3env7__var_os* .text.*3env4unix6getenv* .text.*15ARGV_INIT_ARRAY* .text.*4CStr19from_bytes_with_nul*)
    *vulkan_pumice.*.rcgu.o(.text.*7raw_vec* .text.unlikely.*7raw_vec*)
    *(.text.*7wrapper*8instance* .text.*7wrapper*15physical_device*)
    /* What every program runs, though its name fits a pattern below. */
    *(.text.*7raw_vec* .text.unlikely.*7raw_vec* .text.*3Vech*4drop*5gimli* .text.*begin_short_backtrace*)
    *(.text.*4core3fmt[eR]*7Display3fmt* .text.*3fmt3num3imp*7Display3fmt*)
    *(.text.*13drop_in_place*5check* .text.*7movw_m*6encode*)
    *(.text.*5check4junk*10Translator* .text.*Translator4poll* .text.*Translator6probed* .text.*16check_point_size*)
  }
  .text.rare : {
    /* Profiles, captured frames, checking and windows. */
    *(.text.*serde_json* .text.*capabilities7profile4file* .text.*capabilities7profile9narrowing*)
    *(.text.*capabilities7profile6limits* .text.*[_N]3png* .text.*fdeflate* .text.*miniz_oxide*)
    *(.text.*pumice_compiler5check* .text.*front5check* .text.*vulkan_pumice*wsi*)
    /* Messages, listings and panics. */
    *(.text.*7Display3fmt* .text.*5Debug3fmt* .text.*core..fmt..Display* .text.*core..fmt..Debug*)
    *(.text.*cranelift_codegen5write* .text.*pretty_print*)
    *(.text.*gimli* .text.*addr2line* .text.*backtrace* .text.*rustc_demangle*)
    /* The parts of Cranelift that are switched off. */
    *(.text.*cranelift_codegen*opts* .text.*cranelift_codegen*egraph* .text.*cranelift_codegen*alias_analysis*)
    *(.text.*cranelift_codegen*verifier* .text.*regalloc2*fastalloc* .text.*regalloc2*checker*)
    /* With AVX, Cranelift encodes none of the older forms of vector instructions. */
    *(.text.*x644instINtB?_[0-9]p[!ou]*6encode* .text.*x644instINtB?_[0-9][0-9]p[!ou]*6encode*)
    *(.text.*x644instINtB?_[0-9][a-u]*[ps][sd]_[a-z]*6encode*)
    *(.text.*x644instINtB?_[0-9][0-9][a-u]*[ps][sd]_[a-z]*6encode*)
    *(.text.*assembler_x644inst[0-9]p[!ou]* .text.*assembler_x644inst[0-9][0-9]p[!ou]*)
    *(.text.*assembler_x644inst[0-9][a-u]*[ps][sd]_* .text.*assembler_x644inst[0-9][0-9][a-u]*[ps][sd]_*)
    /* Most shaders need no atomic instruction, and none on 8 or 16 bits. */
    *(.text.*x644instINtB*lock_*6encode* .text.*x644instINtB*[a-z][bw]_[mi]*6encode*)
    *(.text._ZN*assembler_x644inst*lock_* .text._ZN*assembler_x644inst*[a-z][bw]_[mi]*)
    *(.text.*constructor_x64_lock_* .text.*constructor_x64_atomic*)
  }
  .text.usual : {
    /* A process runs one level of the fixed-function routines. */
    *(.text.*vectorize_sse2* .text.*simd11at_baseline*)
    *(.text.*vectorize_avx2*)
    *(.text.*vectorize_avx512*)
    *(.text.*pumice_runtime*graphics* .text.*pumice_runtime*sampling* .text.*pumice_runtime*format*)
    /* The rest goes by the crate that instantiated it. */
    *libpumice_runtime-*(.text.*)
    *vulkan_pumice.*.rcgu.o(.text.*)
    *libstd-*(.text.*) *libcore-*(.text.*) *liballoc-*(.text.*)
    *libpumice_compiler-*(.text.*)
    *(.text.unlikely.*)
    *(.text._R* .text._ZN*)
  }
} INSERT AFTER .plt;

/* The constants that every start reads, next to the relocations. */
SECTIONS {
  .rodata.start : {
    *(.rodata.*5entry5index* .rodata.*5futex*4Once4call*)
    *vulkan_pumice.*.rcgu.o(.rodata.cst* .rodata.str* .rodata._* .rodata..Lswitch*)
    *libpumice_runtime-*(.rodata.cst* .rodata..Lanon* .rodata.anon*)
    *vulkan_pumice.*.rcgu.o(.rodata..Lanon*)
  }
} INSERT AFTER .rela.plt;

SECTIONS {
  .rodata.ordered : {
    *(.rodata.*7Display3fmt* .rodata.*5Debug3fmt* .rodata.*core..fmt..Display* .rodata.*core..fmt..Debug*)
    *(.rodata.*cranelift_codegen*opts* .rodata.*zmij* .rodata.*crc32fast* .rodata.*dec2flt*)
  }
} INSERT AFTER .rodata;

/* The dynamic linker clears the end of this segment, and then reads .dynamic. If that is on another page, the read maps
   its neighbours too, and each must then be unmapped again when it is relocated. */
SECTIONS {
  .dynamic : ALIGN(1024) { *(.dynamic) }
} INSERT AFTER .got;
