//! Folders, processes and pictures for the tests that run other programs.

use pumice_tests::*;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Tries until an attempt succeeds. If none does in time, the last one's message fails the test.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let start = Instant::now();
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(message) => assert!(start.elapsed() < PATIENCE, "{message}"),
        }
        thread::sleep(Duration::from_millis(20));
    }
}

/// A new, empty folder, which is removed when this is dropped.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        // Not `TMPDIR`, which may be too long for the path of a socket.
        let name = || format!("/tmp/pumice-test-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let made = (0..100).map(|_| name()).find(|path| fs::create_dir(path).is_ok());
        Self(fs::canonicalize(made.expect("cannot make a folder in /tmp")).unwrap())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

/// The names of the files in a folder, sorted.
pub fn file_names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name().display().to_string()).collect();
    names.sort();
    names
}

/// A program that inherits only what it needs to start: no display, no setting and no choice of driver.
pub fn isolated(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
    let kept = ["PATH", "LD_LIBRARY_PATH"].into_iter().filter_map(|name| Some((name, env::var_os(name)?)));
    command.env_clear().envs(kept).env("VK_LOADER_LAYERS_DISABLE", "~implicit~").env("NODEVICE_SELECT", "1");
    command.stdin(Stdio::null());
    command
}

/// A child process, which is stopped when this is dropped.
pub struct Process {
    pub child: Child,
    log: Folder,
}

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let log = Folder::new();
        let [output, errors] = ["output", "errors"].map(|name| fs::File::create(log.0.join(name)).unwrap());
        let child = command.stdout(output).stderr(errors).spawn();
        let advice = "`cargo xtask test --clients` installs what the tests need";
        Self { child: child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; {advice}")), log }
    }

    /// Its standard output and standard error so far.
    pub fn text(&self) -> [String; 2] {
        ["output", "errors"].map(|name| String::from_utf8_lossy(&fs::read(self.log.0.join(name)).unwrap()).into())
    }

    #[track_caller]
    pub fn assert_running(&mut self) {
        assert_eq!(self.child.try_wait().unwrap(), None, "{:#?}", self.text());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        unsafe extern "C" {
            safe fn kill(process: i32, signal: i32) -> i32;
        }
        const SIGTERM: i32 = 15;
        // A server gets the chance to remove its socket.
        if matches!(self.child.try_wait(), Ok(None)) {
            kill(self.child.id() as i32, SIGTERM);
        }
        let start = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < Duration::from_secs(5) {
            thread::sleep(Duration::from_millis(5));
        }
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs a program to its end, and gives its exit status, standard output and standard error.
#[track_caller]
pub fn finish(command: &mut Command) -> (Option<i32>, String, String) {
    let mut process = Process::start(command);
    let status = eventually(|| process.child.try_wait().unwrap().ok_or_else(|| format!("{command:?} does not end")));
    let [output, errors] = process.text();
    (status.code(), output, errors)
}

/// Pixels of red, green and blue.
pub struct Picture {
    pub size: [u32; 2],
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Reads a PNG file with 8 bits a channel.
    #[track_caller]
    pub fn open(path: &Path) -> Self {
        let mut reader = png::Decoder::new(BufReader::new(fs::File::open(path).unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        let pixels = bytes.chunks(info.color_type.samples()).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
        Self { size: [info.width, info.height], pixels }
    }

    pub fn at(&self, x: u32, y: u32) -> [u8; 3] {
        self.pixels[(y * self.size[0] + x) as usize]
    }

    #[track_caller]
    pub fn assert_test_card(&self, frame: u8, size: [u32; 2]) {
        assert_eq!(self.size, size);
        assert_pixels(&self.pixels, size[0], 0, format_args!("frame {frame}"), |x, y| test_card(frame, x, y));
    }
}
