//! WebGL 2 in headless Chromium, through ANGLE.

use super::rectangles::{self, RECTANGLES, SIZE};
use super::xvfb::Xvfb;
use crate::system::{Folder, finish, isolated};
use pumice_tests::*;
use std::fs;

const ON_VULKAN: [&str; 4] = ["--enable-gpu", "--use-gl=angle", "--use-angle=vulkan", "--ignore-gpu-blocklist"];

/// The page is a local file, and the browser has no business on the network.
const OFFLINE: [&str; 6] = [
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];

unsafe extern "C" {
    safe fn geteuid() -> u32;
}

#[test]
fn a_multisampled_frame_has_depth_and_mipmaps() {
    let (server, folder) = (Xvfb::start(24, &[]), Folder::new());
    let scene = format!("const SIZE = {SIZE}, RECTANGLES = {RECTANGLES:?}, TEXELS = {:?};", rectangles::texels(0));
    fs::write(folder.0.join("scene.js"), scene).unwrap();
    fs::write(folder.0.join("page.html"), include_str!("webgl.html")).unwrap();

    let mut command = isolated(pumice_command());
    command.env("DISPLAY", &server.name).env("HOME", &folder.0);
    command.args(["run", "--", "chromium", "--headless", "--dump-dom"]).args(ON_VULKAN).args(OFFLINE);
    // Chromium's sandbox refuses to run as root.
    command.args((geteuid() == 0).then_some("--no-sandbox"));
    let path = folder.0.display();
    let (status, page, errors) =
        finish(command.arg(format!("--user-data-dir={path}/profile")).arg(format!("file://{path}/page.html")));

    let field = |name| page.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_default();
    let renderer = field("renderer: ");
    assert!(status == Some(0) && field("error: ") == "0", "{status:?}: {page}\n{errors}");
    assert!(renderer.starts_with("ANGLE") && renderer.contains("Pumice ("), "{renderer}\n{errors}");
    let bytes: Vec<u8> = field("pixels: ").split(' ').map(|number| number.parse().unwrap()).collect();
    rectangles::assert_drawn(bytes.as_chunks().0, renderer);
}
