//! The members of each feature structure, in order, by their names in the specification.
//!
//! A feature that is in several structures has the same name in each, so [`super::features`] decides by name alone.

use ash::vk;

/// Names with white space between them. As a slice, each would be a pointer that every process has to relocate.
#[derive(Clone, Copy)]
pub struct Names(&'static str);

impl Names {
    pub fn iter(self) -> impl Iterator<Item = &'static str> {
        self.0.split_ascii_whitespace()
    }

    pub const fn count(self) -> usize {
        let (mut rest, mut count, mut is_in_name) = (self.0.as_bytes(), 0, false);
        while let [byte, later @ ..] = rest {
            count += (!is_in_name && !byte.is_ascii_whitespace()) as usize;
            (rest, is_in_name) = (later, !byte.is_ascii_whitespace());
        }
        count
    }
}

/// A structure of Booleans that can be in a `pNext` chain.
pub struct Structure {
    pub tag: vk::StructureType,
    pub members: Names,
}

const fn structure<T: vk::TaggedStructure>(members: &'static str) -> Structure {
    let members = Names(members);
    let size = size_of::<vk::BaseInStructure>() + size_of::<vk::Bool32>() * members.count();
    assert!(size.next_multiple_of(align_of::<T>()) == size_of::<T>());
    Structure { tag: T::STRUCTURE_TYPE, members }
}

/// `VkPhysicalDeviceFeatures`.
pub const CORE: Names = Names(
    "robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend geometryShader tessellationShader
     sampleRateShading dualSrcBlend logicOp multiDrawIndirect drawIndirectFirstInstance depthClamp depthBiasClamp
     fillModeNonSolid depthBounds wideLines largePoints alphaToOne multiViewport samplerAnisotropy
     textureCompressionETC2 textureCompressionASTC_LDR textureCompressionBC occlusionQueryPrecise
     pipelineStatisticsQuery vertexPipelineStoresAndAtomics fragmentStoresAndAtomics
     shaderTessellationAndGeometryPointSize shaderImageGatherExtended shaderStorageImageExtendedFormats
     shaderStorageImageMultisample shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat
     shaderUniformBufferArrayDynamicIndexing shaderSampledImageArrayDynamicIndexing
     shaderStorageBufferArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing shaderClipDistance
     shaderCullDistance shaderFloat64 shaderInt64 shaderInt16 shaderResourceResidency shaderResourceMinLod
     sparseBinding sparseResidencyBuffer sparseResidencyImage2D sparseResidencyImage3D sparseResidency2Samples
     sparseResidency4Samples sparseResidency8Samples sparseResidency16Samples sparseResidencyAliased
     variableMultisampleRate inheritedQueries",
);

pub static STRUCTURES: &[Structure] = &[
    structure::<vk::PhysicalDeviceVulkan11Features>(
        "storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16 storageInputOutput16
         multiview multiviewGeometryShader multiviewTessellationShader variablePointersStorageBuffer variablePointers
         protectedMemory samplerYcbcrConversion shaderDrawParameters",
    ),
    structure::<vk::PhysicalDeviceVulkan12Features>(
        "samplerMirrorClampToEdge drawIndirectCount storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess
         storagePushConstant8 shaderBufferInt64Atomics shaderSharedInt64Atomics shaderFloat16 shaderInt8
         descriptorIndexing shaderInputAttachmentArrayDynamicIndexing shaderUniformTexelBufferArrayDynamicIndexing
         shaderStorageTexelBufferArrayDynamicIndexing shaderUniformBufferArrayNonUniformIndexing
         shaderSampledImageArrayNonUniformIndexing shaderStorageBufferArrayNonUniformIndexing
         shaderStorageImageArrayNonUniformIndexing shaderInputAttachmentArrayNonUniformIndexing
         shaderUniformTexelBufferArrayNonUniformIndexing shaderStorageTexelBufferArrayNonUniformIndexing
         descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
         descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
         descriptorBindingUniformTexelBufferUpdateAfterBind descriptorBindingStorageTexelBufferUpdateAfterBind
         descriptorBindingUpdateUnusedWhilePending descriptorBindingPartiallyBound
         descriptorBindingVariableDescriptorCount runtimeDescriptorArray samplerFilterMinmax scalarBlockLayout
         imagelessFramebuffer uniformBufferStandardLayout shaderSubgroupExtendedTypes separateDepthStencilLayouts
         hostQueryReset timelineSemaphore bufferDeviceAddress bufferDeviceAddressCaptureReplay
         bufferDeviceAddressMultiDevice vulkanMemoryModel vulkanMemoryModelDeviceScope
         vulkanMemoryModelAvailabilityVisibilityChains shaderOutputViewportIndex shaderOutputLayer
         subgroupBroadcastDynamicId",
    ),
    structure::<vk::PhysicalDeviceVulkan13Features>(
        "robustImageAccess inlineUniformBlock descriptorBindingInlineUniformBlockUpdateAfterBind
         pipelineCreationCacheControl privateData shaderDemoteToHelperInvocation shaderTerminateInvocation
         subgroupSizeControl computeFullSubgroups synchronization2 textureCompressionASTC_HDR
         shaderZeroInitializeWorkgroupMemory dynamicRendering shaderIntegerDotProduct maintenance4",
    ),
    structure::<vk::PhysicalDevice16BitStorageFeatures>(
        "storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16 storageInputOutput16",
    ),
    structure::<vk::PhysicalDeviceMultiviewFeatures>("multiview multiviewGeometryShader multiviewTessellationShader"),
    structure::<vk::PhysicalDeviceVariablePointersFeatures>("variablePointersStorageBuffer variablePointers"),
    structure::<vk::PhysicalDeviceProtectedMemoryFeatures>("protectedMemory"),
    structure::<vk::PhysicalDeviceSamplerYcbcrConversionFeatures>("samplerYcbcrConversion"),
    structure::<vk::PhysicalDeviceShaderDrawParametersFeatures>("shaderDrawParameters"),
    structure::<vk::PhysicalDevice8BitStorageFeatures>(
        "storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess storagePushConstant8",
    ),
    structure::<vk::PhysicalDeviceShaderAtomicInt64Features>("shaderBufferInt64Atomics shaderSharedInt64Atomics"),
    structure::<vk::PhysicalDeviceShaderFloat16Int8Features>("shaderFloat16 shaderInt8"),
    structure::<vk::PhysicalDeviceDescriptorIndexingFeatures>(
        "shaderInputAttachmentArrayDynamicIndexing shaderUniformTexelBufferArrayDynamicIndexing
         shaderStorageTexelBufferArrayDynamicIndexing shaderUniformBufferArrayNonUniformIndexing
         shaderSampledImageArrayNonUniformIndexing shaderStorageBufferArrayNonUniformIndexing
         shaderStorageImageArrayNonUniformIndexing shaderInputAttachmentArrayNonUniformIndexing
         shaderUniformTexelBufferArrayNonUniformIndexing shaderStorageTexelBufferArrayNonUniformIndexing
         descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
         descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
         descriptorBindingUniformTexelBufferUpdateAfterBind descriptorBindingStorageTexelBufferUpdateAfterBind
         descriptorBindingUpdateUnusedWhilePending descriptorBindingPartiallyBound
         descriptorBindingVariableDescriptorCount runtimeDescriptorArray",
    ),
    structure::<vk::PhysicalDeviceScalarBlockLayoutFeatures>("scalarBlockLayout"),
    structure::<vk::PhysicalDeviceVulkanMemoryModelFeatures>(
        "vulkanMemoryModel vulkanMemoryModelDeviceScope vulkanMemoryModelAvailabilityVisibilityChains",
    ),
    structure::<vk::PhysicalDeviceImagelessFramebufferFeatures>("imagelessFramebuffer"),
    structure::<vk::PhysicalDeviceUniformBufferStandardLayoutFeatures>("uniformBufferStandardLayout"),
    structure::<vk::PhysicalDeviceShaderSubgroupExtendedTypesFeatures>("shaderSubgroupExtendedTypes"),
    structure::<vk::PhysicalDeviceSeparateDepthStencilLayoutsFeatures>("separateDepthStencilLayouts"),
    structure::<vk::PhysicalDeviceHostQueryResetFeatures>("hostQueryReset"),
    structure::<vk::PhysicalDeviceTimelineSemaphoreFeatures>("timelineSemaphore"),
    structure::<vk::PhysicalDeviceBufferDeviceAddressFeatures>(
        "bufferDeviceAddress bufferDeviceAddressCaptureReplay bufferDeviceAddressMultiDevice",
    ),
    structure::<vk::PhysicalDeviceShaderTerminateInvocationFeatures>("shaderTerminateInvocation"),
    structure::<vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures>("shaderDemoteToHelperInvocation"),
    structure::<vk::PhysicalDevicePrivateDataFeatures>("privateData"),
    structure::<vk::PhysicalDevicePipelineCreationCacheControlFeatures>("pipelineCreationCacheControl"),
    structure::<vk::PhysicalDeviceSynchronization2Features>("synchronization2"),
    structure::<vk::PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures>("shaderZeroInitializeWorkgroupMemory"),
    structure::<vk::PhysicalDeviceImageRobustnessFeatures>("robustImageAccess"),
    structure::<vk::PhysicalDeviceSubgroupSizeControlFeatures>("subgroupSizeControl computeFullSubgroups"),
    structure::<vk::PhysicalDeviceInlineUniformBlockFeatures>(
        "inlineUniformBlock descriptorBindingInlineUniformBlockUpdateAfterBind",
    ),
    structure::<vk::PhysicalDeviceTextureCompressionASTCHDRFeatures>("textureCompressionASTC_HDR"),
    structure::<vk::PhysicalDeviceDynamicRenderingFeatures>("dynamicRendering"),
    structure::<vk::PhysicalDeviceShaderIntegerDotProductFeatures>("shaderIntegerDotProduct"),
    structure::<vk::PhysicalDeviceMaintenance4Features>("maintenance4"),
    structure::<vk::PhysicalDevice4444FormatsFeaturesEXT>("formatA4R4G4B4 formatA4B4G4R4"),
    structure::<vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT>("extendedDynamicState"),
    structure::<vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT>(
        "extendedDynamicState2 extendedDynamicState2LogicOp extendedDynamicState2PatchControlPoints",
    ),
    structure::<vk::PhysicalDeviceTexelBufferAlignmentFeaturesEXT>("texelBufferAlignment"),
    structure::<vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT>(
        "shaderBufferFloat32Atomics shaderBufferFloat32AtomicAdd shaderBufferFloat64Atomics
         shaderBufferFloat64AtomicAdd shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd
         shaderSharedFloat64Atomics shaderSharedFloat64AtomicAdd shaderImageFloat32Atomics
         shaderImageFloat32AtomicAdd sparseImageFloat32Atomics sparseImageFloat32AtomicAdd",
    ),
    structure::<vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT>(
        "shaderBufferFloat16Atomics shaderBufferFloat16AtomicAdd shaderBufferFloat16AtomicMinMax
         shaderBufferFloat32AtomicMinMax shaderBufferFloat64AtomicMinMax shaderSharedFloat16Atomics
         shaderSharedFloat16AtomicAdd shaderSharedFloat16AtomicMinMax shaderSharedFloat32AtomicMinMax
         shaderSharedFloat64AtomicMinMax shaderImageFloat32AtomicMinMax sparseImageFloat32AtomicMinMax",
    ),
    structure::<vk::PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR>(
        "workgroupMemoryExplicitLayout workgroupMemoryExplicitLayoutScalarBlockLayout
         workgroupMemoryExplicitLayout8BitAccess workgroupMemoryExplicitLayout16BitAccess",
    ),
    structure::<vk::PhysicalDeviceIndexTypeUint8FeaturesKHR>("indexTypeUint8"),
    // `VkPhysicalDeviceVulkan14Features`, which is newer than ash.
    Structure {
        tag: vk::StructureType::from_raw(55),
        members: Names(
            "globalPriorityQuery shaderSubgroupRotate shaderSubgroupRotateClustered shaderFloatControls2
             shaderExpectAssume rectangularLines bresenhamLines smoothLines stippledRectangularLines
             stippledBresenhamLines stippledSmoothLines vertexAttributeInstanceRateDivisor
             vertexAttributeInstanceRateZeroDivisor indexTypeUint8 dynamicRenderingLocalRead maintenance5
             maintenance6 pipelineProtectedAccess pipelineRobustness hostImageCopy pushDescriptor",
        ),
    },
    structure::<vk::PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT>("attachmentFeedbackLoopDynamicState"),
    structure::<vk::PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT>("attachmentFeedbackLoopLayout"),
    structure::<vk::PhysicalDeviceBorderColorSwizzleFeaturesEXT>("borderColorSwizzle borderColorSwizzleFromImage"),
    structure::<vk::PhysicalDeviceColorWriteEnableFeaturesEXT>("colorWriteEnable"),
    structure::<vk::PhysicalDeviceConditionalRenderingFeaturesEXT>(
        "conditionalRendering inheritedConditionalRendering",
    ),
    structure::<vk::PhysicalDeviceCustomBorderColorFeaturesEXT>("customBorderColors customBorderColorWithoutFormat"),
    structure::<vk::PhysicalDeviceDepthClipControlFeaturesEXT>("depthClipControl"),
    structure::<vk::PhysicalDeviceDepthClipEnableFeaturesEXT>("depthClipEnable"),
    structure::<vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT>(
        "extendedDynamicState3TessellationDomainOrigin extendedDynamicState3DepthClampEnable
         extendedDynamicState3PolygonMode extendedDynamicState3RasterizationSamples extendedDynamicState3SampleMask
         extendedDynamicState3AlphaToCoverageEnable extendedDynamicState3AlphaToOneEnable
         extendedDynamicState3LogicOpEnable extendedDynamicState3ColorBlendEnable
         extendedDynamicState3ColorBlendEquation extendedDynamicState3ColorWriteMask
         extendedDynamicState3RasterizationStream extendedDynamicState3ConservativeRasterizationMode
         extendedDynamicState3ExtraPrimitiveOverestimationSize extendedDynamicState3DepthClipEnable
         extendedDynamicState3SampleLocationsEnable extendedDynamicState3ColorBlendAdvanced
         extendedDynamicState3ProvokingVertexMode extendedDynamicState3LineRasterizationMode
         extendedDynamicState3LineStippleEnable extendedDynamicState3DepthClipNegativeOneToOne
         extendedDynamicState3ViewportWScalingEnable extendedDynamicState3ViewportSwizzle
         extendedDynamicState3CoverageToColorEnable extendedDynamicState3CoverageToColorLocation
         extendedDynamicState3CoverageModulationMode extendedDynamicState3CoverageModulationTableEnable
         extendedDynamicState3CoverageModulationTable extendedDynamicState3CoverageReductionMode
         extendedDynamicState3RepresentativeFragmentTestEnable extendedDynamicState3ShadingRateImageEnable",
    ),
    structure::<vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT>("graphicsPipelineLibrary"),
    structure::<vk::PhysicalDeviceHostImageCopyFeaturesEXT>("hostImageCopy"),
    structure::<vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT>("image2DViewOf3D sampler2DViewOf3D"),
    structure::<vk::PhysicalDeviceLineRasterizationFeaturesKHR>(
        "rectangularLines bresenhamLines smoothLines stippledRectangularLines stippledBresenhamLines
         stippledSmoothLines",
    ),
    structure::<vk::PhysicalDeviceMemoryPriorityFeaturesEXT>("memoryPriority"),
    structure::<vk::PhysicalDeviceMultiDrawFeaturesEXT>("multiDraw"),
    structure::<vk::PhysicalDeviceMutableDescriptorTypeFeaturesEXT>("mutableDescriptorType"),
    structure::<vk::PhysicalDeviceNestedCommandBufferFeaturesEXT>(
        "nestedCommandBuffer nestedCommandBufferRendering nestedCommandBufferSimultaneousUse",
    ),
    structure::<vk::PhysicalDeviceNonSeamlessCubeMapFeaturesEXT>("nonSeamlessCubeMap"),
    structure::<vk::PhysicalDevicePageableDeviceLocalMemoryFeaturesEXT>("pageableDeviceLocalMemory"),
    structure::<vk::PhysicalDevicePipelineRobustnessFeaturesEXT>("pipelineRobustness"),
    structure::<vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT>(
        "primitiveTopologyListRestart primitiveTopologyPatchListRestart",
    ),
    structure::<vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT>(
        "primitivesGeneratedQuery primitivesGeneratedQueryWithRasterizerDiscard
         primitivesGeneratedQueryWithNonZeroStreams",
    ),
    structure::<vk::PhysicalDeviceProvokingVertexFeaturesEXT>(
        "provokingVertexLast transformFeedbackPreservesProvokingVertex",
    ),
    structure::<vk::PhysicalDeviceRobustness2FeaturesEXT>("robustBufferAccess2 robustImageAccess2 nullDescriptor"),
    structure::<vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT>("shaderImageInt64Atomics sparseImageInt64Atomics"),
    structure::<vk::PhysicalDeviceShaderModuleIdentifierFeaturesEXT>("shaderModuleIdentifier"),
    structure::<vk::PhysicalDeviceShaderObjectFeaturesEXT>("shaderObject"),
    structure::<vk::PhysicalDeviceTransformFeedbackFeaturesEXT>("transformFeedback geometryStreams"),
    structure::<vk::PhysicalDeviceVertexAttributeDivisorFeaturesKHR>(
        "vertexAttributeInstanceRateDivisor vertexAttributeInstanceRateZeroDivisor",
    ),
    structure::<vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT>("vertexInputDynamicState"),
    structure::<vk::PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT>("ycbcr2plane444Formats"),
    structure::<vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR>("dynamicRenderingLocalRead"),
    structure::<vk::PhysicalDeviceGlobalPriorityQueryFeaturesKHR>("globalPriorityQuery"),
    structure::<vk::PhysicalDeviceMaintenance5FeaturesKHR>("maintenance5"),
    structure::<vk::PhysicalDeviceMaintenance6FeaturesKHR>("maintenance6"),
    structure::<vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR>("pipelineExecutableInfo"),
    structure::<vk::PhysicalDeviceShaderExpectAssumeFeaturesKHR>("shaderExpectAssume"),
    structure::<vk::PhysicalDeviceShaderFloatControls2FeaturesKHR>("shaderFloatControls2"),
    structure::<vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR>("shaderMaximalReconvergence"),
    structure::<vk::PhysicalDeviceShaderQuadControlFeaturesKHR>("shaderQuadControl"),
    structure::<vk::PhysicalDeviceShaderSubgroupRotateFeaturesKHR>(
        "shaderSubgroupRotate shaderSubgroupRotateClustered",
    ),
    structure::<vk::PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR>("shaderSubgroupUniformControlFlow"),
    structure::<vk::PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT>("dynamicRenderingUnusedAttachments"),
    structure::<vk::PhysicalDevicePipelineProtectedAccessFeaturesEXT>("pipelineProtectedAccess"),
    structure::<vk::PhysicalDeviceYcbcrImageArraysFeaturesEXT>("ycbcrImageArrays"),
    // Newer than ash.
    Structure { tag: vk::StructureType::from_raw(1_000_562_000), members: Names("maintenance7") },
    Structure { tag: vk::StructureType::from_raw(1_000_574_000), members: Names("maintenance8") },
];

/// Every feature, once for each structure that has it.
pub fn all() -> impl Iterator<Item = &'static str> {
    STRUCTURES.iter().map(|structure| structure.members).chain([CORE]).flat_map(Names::iter)
}
