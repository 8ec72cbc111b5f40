//! Chooses the lanes of a shader that cannot observe its subgroup.

use crate::Stage;
use crate::ir::Function;

pub fn choose(_function: &Function, stage: Stage, workgroup_size: [u32; 3]) -> u32 {
    if let Ok(lanes) = std::env::var("TUNE_LANES") {
        return lanes.parse().unwrap();
    }
    match stage {
        Stage::Vertex | Stage::TessellationEvaluation => 8,
        Stage::Geometry => 4,
        Stage::Fragment => 16,
        Stage::Compute | Stage::TessellationControl => {
            let invocations: u32 = workgroup_size.iter().product();
            // A subgroup that stays within one row has linear ids, and so contiguous addresses.
            let within_row = [16, 8].into_iter().find(|&lanes| workgroup_size[0].is_multiple_of(lanes));
            within_row.unwrap_or(invocations.next_power_of_two().clamp(4, 8))
        }
    }
}
