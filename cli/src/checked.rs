//! Runs a program under `PUMICE_CHECK`, and fails if the driver has a finding.

use std::fs::{self, OpenOptions};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitCode};
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

/// The exit status for a program that succeeds and has findings.
const FOUND: u8 = 1;

/// The file that the driver adds its findings to, in any of the program's processes.
pub struct Log {
    path: PathBuf,
    /// What an earlier run has left in it.
    earlier_bytes: usize,
    is_temporary: bool,
}

impl Log {
    /// The user's file, or else a new one.
    pub fn open(chosen: Option<&Path>) -> io::Result<Self> {
        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let temporary =
            || std::path::absolute(std::env::temp_dir().join(format!("pumice-check-{}-{time}", process::id())));
        let (path, is_temporary) = (chosen.map_or_else(temporary, |path| Ok(path.to_owned()))?, chosen.is_none());
        let file = OpenOptions::new().append(true).create(true).create_new(is_temporary).open(&path);
        let file = file.map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", path.display())))?;
        Ok(Self { earlier_bytes: file.metadata()?.len() as usize, path, is_temporary })
    }

    /// Runs the program to its end, and lists what was found.
    pub fn watch(&self, command: &mut Command) -> io::Result<ExitCode> {
        let mut child = command.env("PUMICE_CHECK_LOG", &self.path).spawn()?;
        pass_signals_to(child.id());
        let status = child.wait()?;
        let status = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8;
        let Ok(bytes) = fs::read(&self.path) else {
            eprintln!("pumice: error: {} is gone, so the findings are not known", self.path.display());
            return Ok(status.max(FOUND).into());
        };
        // The program's own messenger may have taken the reports, so each is named once more.
        let text = String::from_utf8_lossy(bytes.get(self.earlier_bytes..).unwrap_or_default());
        let mut findings: Vec<String> = Vec::new();
        for line in text.lines() {
            match (line.strip_prefix("  source: "), findings.last_mut()) {
                (Some(source), Some(finding)) => *finding = format!("{source}: {finding}"),
                _ if !line.starts_with(' ') => findings.push(line.into()),
                _ => {}
            }
        }
        if findings.is_empty() {
            return Ok(status.into());
        }
        let plural = if findings.len() == 1 { "" } else { "s" };
        eprintln!("pumice: {} finding{plural}:\n  {}", findings.len(), findings.join("\n  "));
        Ok(status.max(FOUND).into())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if self.is_temporary {
            _ = fs::remove_file(&self.path);
        }
    }
}

/// Lets the program decide what a request to stop means, so that this process lives to sum up.
fn pass_signals_to(child: u32) {
    static CHILD: AtomicI32 = AtomicI32::new(0);
    extern "C" fn pass_on(signal: i32, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
        // SAFETY: the kernel gives valid information, and `kill` may be called in a handler.
        unsafe {
            // The terminal sends its signals to the program too.
            if (*info).si_code != libc::SI_KERNEL {
                libc::kill(CHILD.load(Ordering::Relaxed), signal);
            }
        }
    }
    CHILD.store(child as i32, Ordering::Relaxed);
    for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM] {
        // SAFETY: zeros are a valid action, and the handler has the signature that `SA_SIGINFO` asks for.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (pass_on as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}
