//! Generates `docs/features.md` from the tables, and keeps it and `docs/settings.md` current.

use super::feature_structures;
use super::features::MISSING;
use super::{cooperative, extensions, formats, properties};
use ash::vk::FormatFeatureFlags2 as Feature;
use pumice_compiler::cooperative::Product;
use pumice_runtime::format::Format;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::path::{Path, PathBuf};

fn docs(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name)
}

fn all_features() -> BTreeSet<&'static str> {
    feature_structures::all().collect()
}

fn list(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    names.into_iter().map(|name| format!("- `{name}`\n")).collect()
}

/// `max_image_dimension1_d` as `maxImageDimension1D`.
fn camel_case(name: &str) -> String {
    let capitalised = |word: &str| if word == "rte" { "RTE".to_owned() } else { word[..1].to_uppercase() + &word[1..] };
    let mut words = name.split('_');
    words.next().unwrap().to_owned() + &words.map(capitalised).collect::<String>()
}

/// A row for each member that is not 0, leaving out those that name the build or follow a setting.
fn member_rows(structure: &dyn Debug) -> String {
    let text = format!("{structure:#?}").replace("\n        ", " ").replace(",\n    ]", " ]").replace(",\n    }", " }");
    let members = text.lines().filter_map(|line| line.trim().trim_end_matches(',').split_once(": "));
    let left_out = ["s_type", "p_next", "_marker", "uid", "driver", "conformance", "p_copy"];
    let shown = members.filter(|(name, value)| *value != "0" && !left_out.iter().any(|part| name.contains(part)));
    let row = |(name, value): (&str, &str)| {
        let follows_heap = matches!(name, "max_memory_allocation_size" | "max_buffer_size");
        let value = if follows_heap { "The heap's size, and at least 2 GiB" } else { value };
        format!("| `{}` | {} |\n", camel_case(name), value.replace(" | ", ", "))
    };
    shown.map(row).collect()
}

fn format_row(format: &Format) -> String {
    let all = formats::properties(format.vk);
    let (image, buffer) = (all.optimal_tiling_features, all.buffer_features);
    let columns = [
        image.contains(Feature::SAMPLED_IMAGE),
        image.contains(Feature::SAMPLED_IMAGE_FILTER_LINEAR),
        image.intersects(Feature::COLOR_ATTACHMENT | Feature::DEPTH_STENCIL_ATTACHMENT),
        image.contains(Feature::COLOR_ATTACHMENT_BLEND),
        image.contains(Feature::STORAGE_IMAGE),
        image.contains(Feature::STORAGE_IMAGE_ATOMIC),
        !all.linear_tiling_features.is_empty(),
        buffer.contains(Feature::UNIFORM_TEXEL_BUFFER),
        buffer.contains(Feature::VERTEX_BUFFER),
    ];
    format!("| `{format:?}` |{}\n", columns.map(|has| if has { " ✓ |" } else { " |" }).concat())
}

fn product_row(Product { m, n, k, a, b, accumulator, saturates }: Product) -> String {
    format!("| {m}×{n}×{k} | {a:?} | {b:?} | {accumulator:?} |{} |\n", if saturates { " ✓" } else { "" })
}

fn page() -> String {
    let names = |extensions: &[extensions::Extension]| list(extensions.iter().map(|it| it.name.to_string_lossy()));
    let (missing, present): (Vec<_>, Vec<_>) = all_features().into_iter().partition(|name| MISSING.contains(name));
    let structures: [&dyn Debug; _] = [
        &properties::limits(),
        &properties::vulkan11(),
        &properties::vulkan12(),
        &properties::vulkan13(),
        &super::vulkan14::properties(),
        &super::mesh::properties(),
        &super::fragments::advanced_blend(),
        &super::fragments::sample_locations(),
        &super::fragments::discard_rectangles(),
    ];
    format!(
        "# Features\n\n\
         What Pumice reports to applications. It is a Vulkan 1.4 device of type CPU, with one family of {queues} queues \
         and two memory types. Both are device-local, host-visible, coherent and cached, and the second is for sparse \
         resources only.\n\n\
         This page is generated from `icd/src/capabilities/` by `UPDATE_DOCS=1 cargo test -p pumice-icd`.\n\n\
         ## Instance extensions\n\n{instance}\n## Device extensions\n\n{device}\n\
         ## Features that Pumice lacks\n\n{missing}\n## Features that Pumice has\n\n{present}\n\
         ## Limits and properties\n\nThose that are not listed are 0 or false; 1 also stands for true.\n\n\
         | Name | Value |\n| --- | --- |\n{limits}\n\
         ## Cooperative matrices\n\nCompute shaders have these products, with subgroup scope and at every subgroup \
         size. Those whose M is nearest to `subgroupSize` are listed first.\n\n\
         | M×N×K | A | B | C and result | Saturating |\n| --- | --- | --- | --- | --- |\n{products}\n\
         ## Formats\n\nEvery format that can be sampled can also be copied, by a queue or by the host. Attachments \
         have 1, 2, 4 or 8 samples. A format that is a storage image is also a storage texel buffer.\n\n\
         | Format | Sampled | Filtered | Attachment | Blended | Storage | Atomic | Linear tiling | Texel buffer | Vertex |\n\
         |{rule}\n{formats}",
        queues = properties::QUEUE_FAMILY.queue_count,
        instance = names(extensions::INSTANCE),
        device = names(extensions::DEVICE),
        missing = list(missing),
        present = list(present),
        limits = structures.map(member_rows).concat(),
        products = cooperative::products().into_iter().map(product_row).collect::<String>(),
        rule = " --- |".repeat(10),
        formats = Format::all().map(format_row).collect::<String>(),
    )
}

#[test]
fn the_features_page_is_current() {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(docs("features.md"), page()).unwrap();
    }
    let current = std::fs::read_to_string(docs("features.md")).unwrap() == page();
    assert!(current, "docs/features.md is stale: run `UPDATE_DOCS=1 cargo test -p pumice-icd`");
}

#[test]
fn the_settings_page_has_every_variable() {
    let page = std::fs::read_to_string(docs("settings.md")).unwrap();
    for variable in pumice_runtime::settings::VARIABLES {
        assert!(page.contains(&format!("| `{}` |", variable.name)), "{}", variable.name);
    }
}

#[test]
fn every_missing_feature_is_a_member_of_some_structure() {
    let known = all_features();
    assert_eq!(MISSING.iter().find(|name| !known.contains(*name)), None);
}
