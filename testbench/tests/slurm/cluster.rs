//! A private one-node Slurm that listens on loopback only.

use std::fs::{self, File, Permissions};
use std::net::{TcpListener, ToSocketAddrs};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::plans::wait_until;
use crate::support::{Ran, Sandbox};

pub struct Cluster {
    folder: Sandbox,
    daemons: Vec<Child>,
}

impl Cluster {
    pub fn start() -> Self {
        let mut cluster = Self { folder: Sandbox::new(), daemons: Vec::new() };
        let folder = cluster.folder.path("").display().to_string();
        let folder = folder.trim_end_matches('/');
        assert_eq!(fs::metadata(folder).unwrap().uid(), 0, "this test needs root");
        fs::set_permissions(folder, Permissions::from_mode(0o755)).unwrap();

        // Slurm's daemons listen either everywhere or at the address of the host's name.
        let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap();
        let mut addresses = (name.trim(), 0).to_socket_addrs().unwrap().filter(|at| at.is_ipv4());
        let address = addresses.next().unwrap().ip();
        assert!(address.is_loopback(), "the host's name must resolve to loopback, not {address}");
        let free = [(); 2].map(|()| TcpListener::bind((address, 0)).unwrap());
        let ports = free.map(|listener| listener.local_addr().unwrap().port());
        let configuration = include_str!("slurm.conf")
            .replace("@HOST@", name.trim().split('.').next().unwrap())
            .replace("@ADDRESS@", &address.to_string())
            .replace("@CONTROLLER_PORT@", &ports[0].to_string())
            .replace("@NODE_PORT@", &ports[1].to_string())
            .replace("@FOLDER@", folder);
        cluster.folder.write("slurm.conf", configuration);

        cluster.run(&format!("mungekey --create --keyfile={folder}/munge.key"));
        let files =
            ["key", "pid", "seed"].map(|kind| format!("--{kind}-file={folder}/munge.{kind}"));
        cluster.spawn(&format!(
            "munged --foreground --socket={folder}/munge.socket {}",
            files.join(" ")
        ));
        cluster.wait_until("munged is up", |cluster| cluster.folder.path("munge.socket").exists());
        cluster.spawn("slurmctld -D");
        cluster.spawn("slurmd -D -N node");
        cluster.wait_until("the node is idle", |cluster| {
            let sinfo = cluster.command("sinfo --noheader --format=%T").output().unwrap();
            sinfo.stdout == b"idle\n"
        });
        for port in ports {
            assert_eq!(listeners(port), [address.to_string()]);
        }
        cluster
    }

    /// Makes `command` use this cluster and no other.
    pub fn aim(&self, mut command: Command) -> Command {
        for (name, _) in std::env::vars_os() {
            let prefixes = ["SLURM", "SBATCH_", "SQUEUE_", "SCANCEL_", "SCONTROL_", "SINFO_"];
            if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command.env("SLURM_CONF", self.folder.path("slurm.conf"));
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output();
        let output = output.unwrap_or_else(|cause| panic!("cannot run `{line}`: {cause}"));
        Ran::from(output).expect(0).stdout
    }

    /// One field of each task that has not ended.
    pub fn queue(&self, field: &str) -> Vec<String> {
        let lines = self.run(&format!("squeue --noheader --array --format={field}"));
        lines.lines().map(str::to_owned).collect()
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        self.aim(command)
    }

    fn spawn(&mut self, line: &str) {
        let log = File::options().create(true).append(true).open(self.folder.path("log")).unwrap();
        let daemon = self.command(line).stdout(log.try_clone().unwrap()).stderr(log).spawn();
        self.daemons.push(daemon.unwrap_or_else(|cause| panic!("cannot run `{line}`: {cause}")));
    }

    fn wait_until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            let all_live =
                self.daemons.iter_mut().all(|daemon| daemon.try_wait().unwrap().is_none());
            assert!(all_live, "a daemon has ended");
            holds(self)
        });
    }
}

/// The addresses at which something listens on `port`.
fn listeners(port: u16) -> Vec<String> {
    let table = fs::read_to_string("/proc/net/tcp").unwrap();
    let listener = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let address =
            fields[1].strip_suffix(&format!(":{port:04X}")).filter(|_| fields[3] == "0A")?;
        let bytes = u32::from_str_radix(address, 16).unwrap().to_ne_bytes();
        Some(std::net::Ipv4Addr::from(bytes).to_string())
    };
    table.lines().filter_map(listener).collect()
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Tasks would outlive the daemons.
        let _ = self.command("scancel --partition=test").output();
        let deadline = Instant::now() + Duration::from_secs(15);
        while Instant::now() < deadline
            && self.command("squeue --noheader").output().is_ok_and(|left| !left.stdout.is_empty())
        {
            std::thread::sleep(Duration::from_millis(100));
        }
        for daemon in self.daemons.iter_mut().rev() {
            let _ = daemon.kill();
            let _ = daemon.wait();
        }
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.folder.path("log")).unwrap_or_default());
        }
    }
}
