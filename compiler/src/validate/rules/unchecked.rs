//! The rules that the validator does not check, grouped by the reason.

use super::Lacking::{Capability, Feature, SingleLane, SpirvExtension, VulkanExtension};
use super::Status::{self, RunTime, Undetected, Unreachable};
use rspirv::spirv::Capability as Declared;

/// Identifiers, separated by white space.
pub const GROUPS: &[(Status, &str)] = &[
    (
        RunTime("whether an index is dynamically uniform"),
        "VUID-StandaloneSpirv-None-04745 VUID-RuntimeSpirv-None-04745
         VUID-RuntimeSpirv-UniformBufferArrayNonUniformIndexing-10134
         VUID-RuntimeSpirv-SampledImageArrayNonUniformIndexing-10135
         VUID-RuntimeSpirv-StorageBufferArrayNonUniformIndexing-10136
         VUID-RuntimeSpirv-StorageImageArrayNonUniformIndexing-10137
         VUID-RuntimeSpirv-InputAttachmentArrayNonUniformIndexing-10138
         VUID-RuntimeSpirv-UniformTexelBufferArrayNonUniformIndexing-10139
         VUID-RuntimeSpirv-StorageTexelBufferArrayNonUniformIndexing-10140 VUID-RuntimeSpirv-subgroupSize-10149",
    ),
    (
        RunTime("the value of a device address, and the buffer behind it"),
        "VUID-RuntimeSpirv-PhysicalStorageBuffer64-06315 VUID-RuntimeSpirv-PhysicalStorageBuffer64-11819",
    ),
    (RunTime("the address and stride of a cooperative matrix"), "VUID-RuntimeSpirv-OpCooperativeMatrixLoadKHR-08986"),
    (RunTime("the buffer that is bound"), "VUID-RuntimeSpirv-OpCooperativeMatrix-12379"),
    (RunTime("the output counts of a mesh workgroup"), "VUID-RuntimeSpirv-MeshEXT-12333"),
    (RunTime("the value of an untyped pointer"), "VUID-RuntimeSpirv-OpTypeUntypedPointerKHR-11166"),
    (RunTime("the value of an index"), "VUID-RuntimeSpirv-None-10834"),
    (
        RunTime("the value of an interpolation offset"),
        "VUID-RuntimeSpirv-Offset-06344 VUID-RuntimeSpirv-Offset-06345 VUID-RuntimeSpirv-Offset-06346
         VUID-RuntimeSpirv-Offset-06347",
    ),
    (
        RunTime("the path that an invocation takes"),
        "VUID-RuntimeSpirv-maintenance5-09190 VUID-RuntimeSpirv-maintenance5-10934",
    ),
    (
        RunTime("the image or sampler that is bound"),
        "VUID-RuntimeSpirv-samples-08725 VUID-RuntimeSpirv-samples-08726
         VUID-RuntimeSpirv-OpTypeSampler-12203 VUID-RuntimeSpirv-OpTypeImage-12204 VUID-RuntimeSpirv-None-12205
         VUID-RuntimeSpirv-OpTypeSampledImage-12206 VUID-RuntimeSpirv-OpTypeImage-12207
         VUID-RuntimeSpirv-OpTypeSampledImage-12208 VUID-RuntimeSpirv-ConstOffset-10718",
    ),
    (
        RunTime("the acceleration structure that is bound"),
        "VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06352 VUID-RuntimeSpirv-OpTraceRayKHR-06359
         VUID-RuntimeSpirv-flags-08761",
    ),
    (RunTime("the distance of the committed hit"), "VUID-RuntimeSpirv-OpRayQueryGenerateIntersectionKHR-06353"),
    (
        RunTime("the flags of a ray and of the pipeline that traces it"),
        "VUID-RuntimeSpirv-OpTraceRayKHR-06553 VUID-RuntimeSpirv-OpTraceRayKHR-06554",
    ),
    (RunTime("the shader binding table"), "VUID-RuntimeSpirv-OpTraceRayKHR-11855"),
    (Undetected("the output counts of a mesh workgroup"), "VUID-RuntimeSpirv-MeshEXT-09218"),
    (Undetected("whether the image that is bound is sparse"), "VUID-RuntimeSpirv-None-06287"),
    (
        Unreachable(SingleLane),
        "VUID-RuntimeSpirv-subgroupSize-10141 VUID-RuntimeSpirv-subgroupSize-10142 VUID-RuntimeSpirv-subgroupSize-10143
         VUID-RuntimeSpirv-subgroupSize-10144 VUID-RuntimeSpirv-subgroupSize-10145 VUID-RuntimeSpirv-subgroupSize-10146
         VUID-RuntimeSpirv-subgroupSize-10147 VUID-RuntimeSpirv-None-10148",
    ),
    (Unreachable(Feature("protectedMemory")), "VUID-RuntimeSpirv-protectedNoFault-09645"),
    (
        Unreachable(VulkanExtension("VK_NV_ray_tracing_motion_blur")),
        "VUID-RuntimeSpirv-OpRayQueryGenerateIntersectionKHR-06354 VUID-RuntimeSpirv-OpTraceRayKHR-06360",
    ),
    (
        Unreachable(Capability(Declared::RayTracingMotionBlurNV)),
        "VUID-RuntimeSpirv-OpTraceRayMotionNV-06361 VUID-RuntimeSpirv-OpTraceRayMotionNV-06362
         VUID-RuntimeSpirv-OpTraceRayMotionNV-06363 VUID-RuntimeSpirv-OpTraceRayMotionNV-06364
         VUID-RuntimeSpirv-OpTraceRayMotionNV-06365 VUID-RuntimeSpirv-OpTraceRayMotionNV-06366
         VUID-RuntimeSpirv-OpTraceRayMotionNV-06367",
    ),
    (
        Unreachable(Capability(Declared::ShaderInvocationReorderNV)),
        "VUID-RuntimeSpirv-OpHitObjectTraceRayMotionNV-07704 VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07705
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07706 VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07707
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07708 VUID-RuntimeSpirv-OpHitObjectTraceRayMotionNV-07709
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07710 VUID-RuntimeSpirv-OpHitObjectTraceRayMotionNV-07711
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07712 VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07713
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07714 VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07715
         VUID-RuntimeSpirv-OpHitObjectTraceRayNV-07716",
    ),
    (
        Unreachable(Capability(Declared::ShaderInvocationReorderEXT)),
        "VUID-RuntimeSpirv-flags-11875 VUID-RuntimeSpirv-flags-11876
         VUID-RuntimeSpirv-OpHitObjectTraceRayMotionEXT-11877 VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11878
         VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11879 VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11880
         VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11881 VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11882
         VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11883 VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11884
         VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11885 VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11886
         VUID-RuntimeSpirv-OpHitObjectTraceRayEXT-11887 VUID-RuntimeSpirv-maxShaderBindingTableRecordIndex-11888",
    ),
    (
        Unreachable(Capability(Declared::MeshShadingNV)),
        "VUID-StandaloneSpirv-MeshEXT-07102 VUID-RuntimeSpirv-MeshNV-07113 VUID-RuntimeSpirv-MeshNV-07114",
    ),
    (
        Unreachable(SpirvExtension("SPV_NV_compute_shader_derivatives")),
        "VUID-StandaloneSpirv-DerivativeGroupLinearNV-04778 VUID-StandaloneSpirv-DerivativeGroupQuadsNV-04684",
    ),
    (
        Unreachable(Capability(Declared::FragmentBarycentricKHR)),
        "VUID-StandaloneSpirv-PerVertexKHR-06777 VUID-StandaloneSpirv-Input-06778",
    ),
    (
        Unreachable(Capability(Declared::ShaderViewportMaskNV)),
        "VUID-StandaloneSpirv-ViewportRelativeNV-04672 VUID-StandaloneSpirv-ViewportRelativeNV-04673
         VUID-StandaloneSpirv-ViewportMaskNV-04674",
    ),
    (
        Unreachable(Capability(Declared::TileImageColorReadAccessEXT)),
        "VUID-StandaloneSpirv-None-08720 VUID-StandaloneSpirv-TileImageEXT-08723 VUID-StandaloneSpirv-None-08724
         VUID-RuntimeSpirv-minSampleShading-08731 VUID-RuntimeSpirv-minSampleShading-08732",
    ),
    (
        Unreachable(Capability(Declared::TileShadingQCOM)),
        "VUID-StandaloneSpirv-TileShadingQCOM-10686 VUID-StandaloneSpirv-Execution-10687
         VUID-StandaloneSpirv-Execution-10688 VUID-StandaloneSpirv-TileAttachmentQCOM-10689
         VUID-StandaloneSpirv-NonCoherentTileAttachmentReadQCOM-10690 VUID-StandaloneSpirv-TileShadingRateQCOM-10691
         VUID-StandaloneSpirv-TileShadingRateQCOM-10692 VUID-StandaloneSpirv-OpTypeImage-10693
         VUID-StandaloneSpirv-OpTypeImage-10694 VUID-StandaloneSpirv-TileAttachmentQCOM-10695
         VUID-StandaloneSpirv-TileAttachmentQCOM-10696 VUID-StandaloneSpirv-TileAttachmentQCOM-10697
         VUID-RuntimeSpirv-TileShadingQCOM-10698 VUID-RuntimeSpirv-TileShadingQCOM-10699
         VUID-RuntimeSpirv-TileShadingQCOM-10700 VUID-RuntimeSpirv-TileShadingQCOM-10701 VUID-RuntimeSpirv-x-10702
         VUID-RuntimeSpirv-y-10703 VUID-RuntimeSpirv-z-10704 VUID-RuntimeSpirv-tileSize-10705
         VUID-RuntimeSpirv-OpImage-10706 VUID-RuntimeSpirv-OpTypeImage-10707 VUID-RuntimeSpirv-OpTypeImage-10708
         VUID-RuntimeSpirv-OpTypeImage-10709 VUID-RuntimeSpirv-OpTypeImage-10710
         VUID-RuntimeSpirv-OpTypeSampledImage-10711 VUID-RuntimeSpirv-tileShadingImageProcessing-10712
         VUID-RuntimeSpirv-Coordinate-10713 VUID-RuntimeSpirv-Coordinate-10714",
    ),
    (
        Unreachable(VulkanExtension("VK_NV_cooperative_matrix2")),
        "VUID-RuntimeSpirv-cooperativeMatrixFlexibleDimensions-10165
         VUID-RuntimeSpirv-cooperativeMatrixFlexibleDimensions-10166
         VUID-RuntimeSpirv-cooperativeMatrixFlexibleDimensionsMaxDimension-10167
         VUID-RuntimeSpirv-maxComputeSharedMemorySize-10168",
    ),
    (
        Unreachable(Capability(Declared::CooperativeMatrixNV)),
        "VUID-RuntimeSpirv-OpTypeCooperativeMatrixNV-06316 VUID-RuntimeSpirv-OpTypeCooperativeMatrixMulAddNV-10059
         VUID-RuntimeSpirv-OpTypeCooperativeMatrixNV-06322 VUID-RuntimeSpirv-OpCooperativeMatrixLoadNV-06324",
    ),
    (
        Unreachable(Capability(Declared::CooperativeMatrixConversionQCOM)),
        "VUID-RuntimeSpirv-NSize-12352 VUID-RuntimeSpirv-KSize-12353 VUID-RuntimeSpirv-OpExtractSubArrayQCOM-12354",
    ),
    (
        Unreachable(Capability(Declared::CooperativeVectorNV)),
        "VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulNV-10089
         VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulNV-10090
         VUID-RuntimeSpirv-cooperativeVectorSupportedStages-10091
         VUID-RuntimeSpirv-OpCooperativeVectorReduceSumAccumulateNV-10092
         VUID-RuntimeSpirv-OpCooperativeVectorOuterProductAccumulateNV-10093
         VUID-RuntimeSpirv-maxCooperativeVectorComponents-10094 VUID-RuntimeSpirv-OpTypeCooperativeVector-10095
         VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulNV-10096
         VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulNV-10097
         VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulAddNV-10098 VUID-RuntimeSpirv-OpCooperativeVectorLoadNV-10099
         VUID-RuntimeSpirv-OpCooperativeVectorReduceSumAccumulateNV-10100
         VUID-RuntimeSpirv-OpCooperativeVectorOuterProductAccumulateNV-10101
         VUID-RuntimeSpirv-OpCooperativeVectorMatrixMulAddNV-11808 VUID-RuntimeSpirv-OpCooperativeVectorLoadNV-11809",
    ),
    (Unreachable(Capability(Declared::BFloat16TypeKHR)), "VUID-StandaloneSpirv-OpTypeFloat-10370"),
    (Unreachable(Capability(Declared::Float8EXT)), "VUID-StandaloneSpirv-OpTypeFloat-10823"),
    (Unreachable(Capability(Declared::AtomicFloat16VectorNV)), "VUID-RuntimeSpirv-shaderFloat16VectorAtomics-09581"),
    (Unreachable(Capability(Declared::LongVectorEXT)), "VUID-RuntimeSpirv-longVector-12296"),
    (
        Unreachable(Capability(Declared::GraphARM)),
        "VUID-StandaloneSpirv-OpGraphInputARM-09931 VUID-StandaloneSpirv-OpGraphSetOutputARM-09932
         VUID-RuntimeSpirv-pNext-09919 VUID-RuntimeSpirv-pNext-09920 VUID-RuntimeSpirv-pNext-09921
         VUID-RuntimeSpirv-GraphARM-09922 VUID-RuntimeSpirv-pNext-09923",
    ),
    (
        Unreachable(Capability(Declared::TensorsARM)),
        "VUID-RuntimeSpirv-shaderTensorSupportedStages-09901 VUID-RuntimeSpirv-OpTypeTensorARM-09902
         VUID-RuntimeSpirv-maxTensorShaderAccessArrayLength-09903 VUID-RuntimeSpirv-maxTensorShaderAccessSize-09904
         VUID-RuntimeSpirv-OpTypeTensorARM-09907",
    ),
    (
        Unreachable(Capability(Declared::TextureSampleWeightedQCOM)),
        "VUID-RuntimeSpirv-OpImageSampleWeightedQCOM-06979 VUID-RuntimeSpirv-OpImageSampleWeightedQCOM-06980
         VUID-RuntimeSpirv-OpImageSampleWeightedQCOM-06981",
    ),
    (
        Unreachable(Capability(Declared::TextureBlockMatchQCOM)),
        "VUID-RuntimeSpirv-OpImageBlockMatchSADQCOM-06982 VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06983
         VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06984 VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06985
         VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06986 VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06987
         VUID-RuntimeSpirv-OpImageBlockMatchSSDQCOM-06988",
    ),
    (
        Unreachable(Capability(Declared::TextureBoxFilterQCOM)),
        "VUID-RuntimeSpirv-OpImageBoxFilterQCOM-06989 VUID-RuntimeSpirv-OpImageBoxFilterQCOM-06990",
    ),
    (
        Unreachable(Capability(Declared::TextureBlockMatch2QCOM)),
        "VUID-RuntimeSpirv-OpImageBlockMatchWindow-09219 VUID-RuntimeSpirv-OpImageBlockMatchWindow-09220
         VUID-RuntimeSpirv-OpImageBlockMatchWindow-09221 VUID-RuntimeSpirv-OpImageBlockMatchWindow-09222
         VUID-RuntimeSpirv-OpImageBlockMatchWindow-09223 VUID-RuntimeSpirv-OpImageBlockMatchWindow-09224
         VUID-RuntimeSpirv-maxBlockMatchRegion-09225 VUID-RuntimeSpirv-pNext-09226",
    ),
    (
        Unreachable(Capability(Declared::ShaderEnqueueAMDX)),
        "VUID-RuntimeSpirv-ShaderEnqueueAMDX-09191 VUID-RuntimeSpirv-NodePayloadAMDX-09192
         VUID-RuntimeSpirv-maxExecutionGraphShaderPayloadSize-09193
         VUID-RuntimeSpirv-maxExecutionGraphShaderPayloadSize-09194
         VUID-RuntimeSpirv-maxExecutionGraphShaderPayloadSize-09195
         VUID-RuntimeSpirv-maxExecutionGraphShaderPayloadCount-09196
         VUID-RuntimeSpirv-maxExecutionGraphShaderOutputNodes-09197",
    ),
    (
        Unreachable(Capability(Declared::DescriptorHeapEXT)),
        "VUID-RuntimeSpirv-Result-11340 VUID-RuntimeSpirv-Result-11341 VUID-RuntimeSpirv-Result-11342
         VUID-RuntimeSpirv-Result-11343 VUID-RuntimeSpirv-Result-11345
         VUID-RuntimeSpirv-samplerDescriptorAlignment-11348 VUID-RuntimeSpirv-imageDescriptorAlignment-11349
         VUID-RuntimeSpirv-Result-11350 VUID-RuntimeSpirv-Image-11379 VUID-RuntimeSpirv-Image-11380
         VUID-RuntimeSpirv-Image-11382 VUID-RuntimeSpirv-imageDescriptorAlignment-11383
         VUID-RuntimeSpirv-bufferDescriptorAlignment-11384 VUID-RuntimeSpirv-OpConstantSizeOfEXT-11475
         VUID-RuntimeSpirv-samplerDescriptorAlignment-11476 VUID-RuntimeSpirv-imageDescriptorAlignment-11477
         VUID-RuntimeSpirv-bufferDescriptorAlignment-11478 VUID-RuntimeSpirv-bufferDescriptorAlignment-11479
         VUID-RuntimeSpirv-tensorDescriptorAlignment-11480 VUID-RuntimeSpirv-tensorDescriptorAlignment-11481",
    ),
    (
        Unreachable(SpirvExtension("SPV_AMD_shader_early_and_late_fragment_tests")),
        "VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06767
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06768
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06769
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06770
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06771
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06772
         VUID-RuntimeSpirv-shaderEarlyAndLateFragmentTests-06773",
    ),
    (
        Unreachable(VulkanExtension("VK_EXT_descriptor_heap")),
        "VUID-RuntimeSpirv-DescriptorSet-11385 VUID-RuntimeSpirv-source-11387 VUID-RuntimeSpirv-DescriptorSet-11388",
    ),
    (
        Unreachable(VulkanExtension("VK_KHR_portability_subset")),
        "VUID-RuntimeSpirv-shaderSampleRateInterpolationFunctions-06325 VUID-RuntimeSpirv-tessellationShader-06326
         VUID-RuntimeSpirv-tessellationShader-06327",
    ),
    (Unreachable(VulkanExtension("VK_EXT_custom_resolve")), "VUID-RuntimeSpirv-SampleRateShading-06378"),
];
