//! What a CI job does: many small tests, each with an instance, a device and a pipeline of its own.

use crate::workload::{Access, Frames, Needs};
use pumice_tests::*;

const TESTS: u32 = 200;

/// Each test has another specialisation constant, so that no cache in a driver can serve the next.
const FRAGMENT: &str = "
    layout(constant_id = 0) const float SHADE = 0.0;
    layout(binding = 0) uniform sampler2D picture;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 colour;
    void main() { colour = mix(texture(picture, uv), vec4(uv, SHADE, 1.0), 0.5); }";

struct Suite {
    access: Access,
    shaders: [Spirv; 2],
    pixels: Vec<u32>,
}

pub fn prepare(access: Access) -> Box<dyn Frames> {
    Box::new(Suite { access, shaders: [Spirv::full_screen(), Spirv::fragment(FRAGMENT)], pixels: Vec::new() })
}

impl Frames for Suite {
    fn run(&mut self) {
        self.pixels.clear();
        for test in 0..TESTS {
            let gpu = Needs::Nothing.device(self.access).expect("vkCreateDevice");
            let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT));
            let picture = gpu.image(vk::Format::R8G8B8A8_UNORM, [8; 2]).with(&Random::new(test.into()).words(64));
            let target = gpu.target([64; 2]).rgba8().build();
            let pipeline = gpu.graphics(&target, &self.shaders[0], &self.shaders[1]).bind([picture.sampled(sampler)]);
            pipeline.specialise(0, test as f32 / TESTS as f32).run(3);
            self.pixels.extend(target.read::<u32>().into_iter().step_by(61));
        }
    }

    fn result(&mut self) -> Vec<u32> {
        self.pixels.clone()
    }
}
