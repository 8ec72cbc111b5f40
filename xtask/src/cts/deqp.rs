//! Runs `deqp-vk` on a batch, and starts it again after a crash or a hang.

use super::cases;
use super::options::Options;
use super::outcome::{Outcome, Status};
use super::shader_cache::{self, PrivateCopy};
use crate::{Result, cargo};
use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

/// The limit for the time between cases, when `deqp-vk` builds the tree of a group.
const SET_UP_TIMEOUT: Duration = Duration::from_secs(300);
/// How many lines that the driver prints during a failing case are added to its message.
const KEPT_LINES: usize = 4;

pub struct Deqp {
    program: PathBuf,
    manifest: PathBuf,
    timeout: Duration,
    logs: Option<PathBuf>,
    shader_cache: Option<PathBuf>,
    scratch: PathBuf,
    next_file: AtomicU32,
}

/// Follows the output of one process.
struct Session<'a, 'b> {
    pending: &'a mut BTreeSet<&'b str>,
    results: &'a Sender<Outcome>,
    current: Option<String>,
    other_lines: Vec<String>,
    /// The process reached the end of its list.
    complete: bool,
}

impl Session<'_, '_> {
    fn report(&mut self, case: String, status: Status, message: &str) -> Result {
        let extra = if status.is_failure() { &self.other_lines[..] } else { &[] };
        let message = extra.iter().fold(message.to_owned(), |message, line| format!("{message} | {line}"));
        if self.pending.remove(case.as_str()) {
            self.results.send(Outcome { case, status, message })?;
        }
        Ok(())
    }

    /// Returns whether the line starts or ends a case.
    fn read(&mut self, line: &str) -> Result<bool> {
        if let Some(case) = line.strip_prefix("Test case '").and_then(|rest| rest.strip_suffix("'..")) {
            if let Some(unfinished) = self.current.replace(case.to_owned()) {
                self.report(unfinished, Status::InternalError, "deqp-vk printed no result")?;
            }
        } else if let Some((status, message)) = Status::parse_line(line)
            && let Some(case) = self.current.take()
        {
            self.report(case, status, message)?;
        } else {
            match line.trim() {
                "DONE!" => self.complete = true,
                "Test run was ABORTED!" => self.complete = false,
                "" => {}
                text => {
                    // The first lines tend to give the cause, and the last one the end.
                    self.other_lines.truncate(KEPT_LINES - 1);
                    self.other_lines.push(text.chars().take(400).collect());
                }
            }
            return Ok(false);
        }
        self.other_lines.clear();
        Ok(true)
    }

    /// Reads until the output ends, and returns the limit that was exceeded if it does not.
    fn follow(&mut self, lines: &Receiver<String>, timeout: Duration) -> Result<Option<Duration>> {
        let mut since = Instant::now();
        loop {
            let limit = if self.current.is_some() { timeout } else { timeout.max(SET_UP_TIMEOUT) };
            let Some(left) = limit.checked_sub(since.elapsed()) else { return Ok(Some(limit)) };
            match lines.recv_timeout(left) {
                Ok(line) if self.read(&line)? => since = Instant::now(),
                Ok(_) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
    }
}

fn lines_of(pipe: io::PipeReader) -> Receiver<String> {
    let (sender, lines) = mpsc::sync_channel(1024);
    thread::spawn(move || {
        let lines = BufReader::new(pipe).split(b'\n').map_while(io::Result::ok);
        lines.map(|line| String::from_utf8_lossy(&line).into_owned()).try_for_each(|line| sender.send(line))
    });
    lines
}

impl Deqp {
    pub fn new(options: &Options) -> Result<Self> {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let scratch =
            env::temp_dir().join(format!("pumice-cts-{}-{}", process::id(), NEXT.fetch_add(1, Ordering::Relaxed)));
        fs::create_dir_all(&scratch)?;
        Ok(Self {
            program: options.deqp.canonicalize()?,
            manifest: options.icd.clone().unwrap_or_else(|| cargo::root().join("icd-manifest/pumice_icd.json")),
            timeout: options.timeout,
            logs: options.logs.then(|| options.out.clone()),
            shader_cache: shader_cache::default_folder().filter(|_| options.shader_cache),
            scratch,
            next_file: AtomicU32::new(0),
        })
    }

    fn new_file(&self, folder: &Path, extension: &str) -> PathBuf {
        folder.join(format!("{}.{extension}", self.next_file.fetch_add(1, Ordering::Relaxed)))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        // `deqp-vk` looks for its data in the working directory.
        command.current_dir(self.program.parent().unwrap_or(Path::new("/"))).stdin(Stdio::null());
        command.env("VK_ICD_FILENAMES", &self.manifest).env("VK_DRIVER_FILES", &self.manifest);
        command.env("VK_LOADER_LAYERS_DISABLE", "~implicit~");
        command
    }

    /// The cases that `deqp-vk` has under these patterns.
    pub fn list(&self, patterns: &[String]) -> Result<Vec<String>> {
        let filter: Vec<_> = patterns.iter().map(|pattern| format!("{pattern},{pattern}.*")).collect();
        let mut command = self.command();
        command.args(["--deqp-runmode=stdout-caselist", "--deqp-log-filename=/dev/null"]);
        let output = command.arg(format!("--deqp-case={}", filter.join(","))).stderr(Stdio::inherit()).output()?;
        if !output.status.success() {
            return Err(format!("deqp-vk cannot list its cases ({})", output.status).into());
        }
        let text = String::from_utf8_lossy(&output.stdout);
        Ok(text.lines().filter_map(|line| line.strip_prefix("TEST: ")).map(str::to_owned).collect())
    }

    /// Sends one outcome for each case of the batch.
    pub fn run(&self, batch: &[String], results: &Sender<Outcome>) -> Result {
        let copy =
            |folder: &PathBuf| PrivateCopy::new(folder, cases::group(&batch[0]), self.new_file(&self.scratch, "bin"));
        let mut cache = self.shader_cache.as_ref().map(copy).transpose()?;
        let mut pending = batch.iter().map(String::as_str).collect();
        while !BTreeSet::is_empty(&pending) {
            self.run_process(&mut pending, cache.as_ref(), results)?;
            cache.as_mut().map(PrivateCopy::merge).transpose()?;
        }
        Ok(cache.map_or(Ok(()), |cache| fs::remove_file(cache.path))?)
    }

    fn batch_command(&self, pending: &BTreeSet<&str>, cache: Option<&PrivateCopy>) -> Result<Command> {
        let list = self.new_file(&self.scratch, "txt");
        fs::write(&list, pending.iter().flat_map(|&case| [case, "\n"]).collect::<String>())?;
        let mut command = self.command();
        command.arg(format!("--deqp-caselist-file={}", list.display()));
        match &self.logs {
            Some(folder) => command.arg(format!("--deqp-log-filename={}", self.new_file(folder, "qpa").display())),
            None => command.arg("--deqp-log-filename=/dev/null").args(
                ["images", "shader-sources", "decompiled-spirv", "flush"]
                    .map(|part| format!("--deqp-log-{part}=disable")),
            ),
        };
        match cache {
            Some(cache) => command
                .args(["--deqp-shadercache=enable", "--deqp-shadercache-truncate=disable"])
                .arg(format!("--deqp-shadercache-filename={}", cache.path.display())),
            None => command.arg("--deqp-shadercache=disable"),
        };
        Ok(command)
    }

    /// Runs one process, and removes at least one case from `pending`.
    fn run_process(
        &self,
        pending: &mut BTreeSet<&str>,
        cache: Option<&PrivateCopy>,
        results: &Sender<Outcome>,
    ) -> Result {
        let (reader, writer) = io::pipe()?;
        let mut child = self.batch_command(pending, cache)?.stdout(writer.try_clone()?).stderr(writer).spawn()?;
        let before = pending.len();
        let mut session = Session { pending, results, current: None, other_lines: Vec::new(), complete: false };
        let lines = lines_of(reader);
        let exceeded = session.follow(&lines, self.timeout);
        if !matches!(exceeded, Ok(None)) {
            child.kill()?;
        }
        let exit = child.wait()?;
        let (status, message) = match exceeded? {
            Some(limit) => (Status::Timeout, format!("no result in {} s", limit.as_secs())),
            None => (Status::Crash, exit.to_string()),
        };
        let (status, message) = match session.current.take() {
            Some(culprit) => return session.report(culprit, status, &message),
            None if session.complete => (Status::Missing, "deqp-vk has no such case".to_owned()),
            None if session.pending.len() < before => return Ok(()),
            None => (status, format!("before the first case: {message}")),
        };
        session.pending.clone().into_iter().try_for_each(|case| session.report(case.to_owned(), status, &message))
    }
}

impl Drop for Deqp {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a batch on a script that acts out each case's name.
    fn run_script(names: &[&str]) -> Vec<(Status, String)> {
        let script = cargo::root().join("xtask/src/cts/mock-deqp.sh").display().to_string();
        let arguments = ["--deqp", &script, "--timeout", "2", "--no-shader-cache", "*"].map(str::to_owned);
        let batch: Vec<_> = (0..).zip(names).map(|(i, name)| format!("dEQP-VK.mock.{i}.{name}")).collect();
        let (sender, results) = mpsc::channel();
        Deqp::new(&Options::parse(&arguments).unwrap()).unwrap().run(&batch, &sender).unwrap();
        let mut outcomes: Vec<_> = results.try_iter().collect();
        outcomes.sort_by(|a, b| a.case.cmp(&b.case));
        outcomes.into_iter().map(|outcome| (outcome.status, outcome.message)).collect()
    }

    #[test]
    fn a_batch_resumes_after_a_crash_a_hang_and_an_abort() {
        let outcomes = run_script(&["pass", "crash", "fail", "hang", "abort", "unknown", "pass"]);
        let statuses: Vec<_> = outcomes.iter().map(|outcome| outcome.0).collect();
        use Status::*;
        assert_eq!(statuses, [Pass, Crash, Fail, Timeout, ResourceError, Missing, Pass]);
        assert_eq!(outcomes[2].1, "Wrong (badly) | the driver says why");
    }

    #[test]
    fn a_process_that_dies_before_any_case_is_not_started_again() {
        let outcomes = run_script(&["die", "pass"]);
        assert!(outcomes.iter().all(|(status, message)| *status == Status::Crash && message.contains("no device")));
        assert_eq!(outcomes.len(), 2);
    }
}
