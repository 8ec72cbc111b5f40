//! Races, uninitialised reads and barriers.

use super::Case;
use pumice_tests::Stage;

const RACE: &str = "CHECK-data-race";

/// A case with `shared uint s[64]`, which starts as zeros.
fn with_zeros(id: &'static str, body: &str) -> Case {
    Case::plain(id, &format!("shared uint s[64];\nvoid main() {{\ns[i] = 0; barrier();\n{body}\n}}"))
}

pub fn cases() -> Vec<Case> {
    vec![
        with_zeros(
            RACE,
            "s[i] = i; // other
             ${~ barrier();}
             data[i] = s[i / 2]; // here",
        )
        .saying(&["a read of workgroup memory", "a write by another", "variable: s", "workgroup: (0, 0, 0)"]),
        // The write runs after every read, and its own invocation has read last.
        with_zeros(
            RACE,
            "data[i] = s[5]; // other
             ${~ barrier();}
             if (i == 63) s[5] = 1; // here",
        )
        .saying(&[
            "a write of workgroup memory at offset 20",
            "a read by another",
            "\n  invocation: (63, 0, 0)",
        ]),
        // Neighbouring lanes of one subgroup run in step here, but need not elsewhere.
        with_zeros(
            RACE,
            "if (i == 2) s[0] = 1; // other
             ${~ subgroupBarrier();}
             if (i == 3) data[i] = s[0]; // here",
        )
        .saying(&["\n  invocation: (3, 0, 0)", "other invocation: (2, 0, 0)"]),
        with_zeros(
            RACE,
            "if (i == 2) s[0] = 1; // other
             ${subgroupBarrier() ~ barrier()};
             if (i == 40) data[i] = s[0]; // here",
        ),
        with_zeros(RACE, "if (i < 2) s[${0 ~ i}] = i; // here"),
        // Writes of the same value are let be.
        with_zeros(RACE, "s[0] = ${i / 32 ~ 7}; // here"),
        with_zeros(RACE, "${s[0] += 1 ~ atomicAdd(s[0], 1)}; // here"),
        with_zeros(
            RACE,
            "atomicAdd(s[0], 1); // other
             ${~ barrier();}
             if (i == 63) data[0] = s[0]; // here",
        )
        .saying(&["an atomic write by another"]),
        // The two meet only by way of the loop's back edge, after enough rounds for the epochs to wrap.
        with_zeros(
            RACE,
            "for (uint round = 0; round < 1500; round++) {
                 s[i] = round; // here
                 barrier();
                 data[i] += s[(i + 1) % 64]; // other
                 if (${round != 1400 ~ true}) barrier();
             }",
        ),
        // An atomic that releases and one that acquires order the accesses around them.
        with_zeros(
            RACE,
            "if (i == 0) {
                 s[1] = 9; // other
                 ${~ memoryBarrierShared();} atomicExchange(s[0], 1);
             }
             if (i == 63 && atomicOr(s[0], 0) == 1) {
                 ${~ memoryBarrierShared();} data[0] = s[1]; // here
             }",
        ),
        // Accesses that keep to an invocation's own element have no tests, and each of these just fails to.
        with_zeros(RACE, "if (i < 63) s[i] = s[i + ${1 ~ 0}] + 1; // here"),
        with_zeros(RACE, "s[i] += s[${63 - i ~ i}] + 1; // here"),
        with_zeros(RACE, "if (i < 32) s[2 * i] = s[${i ~ 2 * i + 1}] + 1; // here"),
        with_zeros(RACE, "if (i < 31) s[2 * i] = s[2 * i + ${2 ~ 1}] + 1; // here"),
        with_zeros(RACE, "s[i * ${0x20000000 ~ 1} % 64] += i; // here"),
        with_zeros(RACE, "uint own = i; if (i == 9) own = ${8 ~ 9}; s[own] += i; // here"),
        with_zeros(
            RACE,
            "uint own = i;
             for (uint round = 0; round < 2; round++) {
                 s[own] += i; // here
                 own ^= ${1 ~ 0};
             }",
        ),
        Case::new(
            RACE,
            Stage::Compute,
            "layout(local_size_x = 8, local_size_y = 8) in;
             shared uint tile[64];
             void main() {
                 uvec2 id = gl_LocalInvocationID.xy;
                 tile[id.y * ${7 ~ 8} + id.x] = gl_LocalInvocationIndex; // here
             }",
            |gpu, shader, _| gpu.compute(shader).run([1, 1, 1]),
        ),
        Case::plain(
            RACE,
            "shared uint8_t bytes[128];
             void main() {
                 bytes[${i / 2 ~ i}] = uint8_t(i); // here
             }",
        ),
        Case::plain(
            RACE,
            "shared uint rows[2][40];
             void main() {
                 uint row[40];
                 for (int k = 0; k < 40; k++) row[k] = i;
                 if (i < 2) rows[i] = row; // other
                 ${~ barrier();}
                 if (i == 9) data[0] = rows[1][39]; // here
             }",
        ),
        Case::plain(
            "CHECK-uninitialized-read",
            "shared uint s[64];
             void main() {
                 if (i ${< ~ <=} 63) s[i] = i;
                 barrier();
                 data[i] = s[63 - i]; // here
             }",
        )
        .saying(&["at offset 252", "invocation: (0, 0, 0)"]),
        Case::plain(
            "CHECK-uninitialized-read",
            "#define ZERO {}
             shared uint total ${~ = ZERO};
             void main() {
                 atomicAdd(total, i); // here
             }",
        ),
        with_zeros(
            "CHECK-divergent-barrier",
            "if (i >= ${50 ~ 64}) return;
             barrier(); // here",
        )
        .saying(&["does not reach it", "other invocation: (50, 0, 0)"]),
        with_zeros(
            "CHECK-divergent-barrier",
            "if (${i ~ gl_WorkGroupID.x} < 32) {
                 barrier(); // here
             } else {
                 barrier(); // other
             }",
        )
        .saying(&["waits at another barrier"]),
        with_zeros("CHECK-divergent-barrier", "for (uint k = ${i ~ 0}; k < 100; k += 64) barrier(); // here"),
    ]
}
