//! Khronos's `vkcube`, under `pumice run`.

use super::xvfb::Xvfb;
use crate::system::{Folder, Picture, Process, eventually, file_names, finish, isolated};
use pumice_tests::*;
use std::process::Command;

const SIZE: [u32; 2] = [160, 120];
/// Its clear colour, 0.2.
const BACKGROUND: [u8; 3] = [51; 3];

fn vkcube(mut command: Command, server: &Xvfb, flags: &[&str]) -> Command {
    command.env("DISPLAY", &server.name).arg("run").args(flags).args(["--", "vkcube"]);
    command.args(["--width", &SIZE[0].to_string(), "--height", &SIZE[1].to_string()]);
    command
}

/// Whether a textured shape stands in the middle of the background.
fn shows_cube(picture: &Picture) -> bool {
    let [width, height] = SIZE;
    let corners = [(0, 0), (width - 1, 0), (0, height - 1), (width - 1, height - 1)];
    let cube: Vec<_> = picture.pixels.iter().filter(|&&pixel| pixel != BACKGROUND).collect();
    // The logo on each face has teal in it.
    let teal = cube.iter().filter(|&&&[red, _, blue]| blue > red.saturating_add(20)).count();
    picture.pixels.len() == (width * height) as usize
        && corners.iter().all(|&(x, y)| picture.at(x, y) == BACKGROUND)
        && (2000..15000).contains(&cube.len())
        && teal > 200
}

/// Runs ten frames under a `pumice` command.
pub fn assert_cube_turns(pumice: Command) {
    let (server, folder) = (Xvfb::start(24, &[]), Folder::new());
    let mut command = vkcube(pumice, &server, &["--capture", ".", "--capture-frames", "0,9"]);
    let (status, output, errors) = finish(command.args(["--c", "10"]).current_dir(&folder.0));
    assert!(status == Some(0) && (output + &errors).contains("Pumice ("), "{status:?}: {errors}");
    let frames: Vec<_> = file_names(&folder.0).iter().map(|name| Picture::open(&folder.0.join(name))).collect();
    assert_eq!(frames.len(), 2);
    assert!(frames.iter().all(|frame| frame.size == SIZE && shows_cube(frame)));
    assert!(frames[0].pixels != frames[1].pixels);
}

#[test]
fn the_cube_turns_and_the_program_ends_cleanly() {
    assert_cube_turns(isolated(pumice_command()));
}

#[test]
fn the_cube_is_on_the_screen() {
    let server = Xvfb::start(24, &[]);
    let mut client = Process::start(&mut vkcube(isolated(pumice_command()), &server, &[]));
    eventually(|| {
        client.assert_running();
        // The program chooses where its window goes.
        let screen = server.picture(Xvfb::SCREEN);
        let corner = screen.pixels.iter().position(|&pixel| pixel == BACKGROUND).unwrap_or(0);
        let rows = screen.pixels[corner..].chunks(Xvfb::SCREEN[0] as usize).take(SIZE[1] as usize);
        let window =
            Picture { size: SIZE, pixels: rows.flat_map(|row| row.iter().take(SIZE[0] as usize)).copied().collect() };
        shows_cube(&window).then_some(()).ok_or_else(|| format!("no cube: {:?}", client.text()))
    });
}
