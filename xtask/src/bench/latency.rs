//! `cargo xtask bench --latency`: one file from a web server on loopback, with and without a delay for each request.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::Args;
use crate::shell::{Run, cargo, target};

const DELAYS: [Duration; 2] = [Duration::ZERO, Duration::from_millis(50)];

struct Server {
    file: PathBuf,
    delay: Duration,
    /// The bytes of the file that were asked for.
    fetched: AtomicU64,
}

impl Server {
    /// Returns its URL.
    fn start(self: Arc<Self>) -> Result<String> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let url = format!("http://{}/input", listener.local_addr()?);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = Arc::clone(&self);
                thread::spawn(move || server.serve(&stream));
            }
        });
        Ok(url)
    }

    /// Answers requests for ranges until the client leaves.
    fn serve(&self, mut stream: &TcpStream) -> Result<()> {
        stream.set_nodelay(true)?;
        let (mut file, mut lines) =
            (File::open(&self.file)?, BufReader::new(stream).lines().map_while(Result::ok));
        let len = file.metadata()?.len();
        loop {
            let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
            let range = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
            let (first, last) = range.context("no range was asked for")?;
            let (first, last) = (first.parse::<u64>()?, last.parse::<u64>()?.min(len - 1));
            let count = last + 1 - first;
            self.fetched.fetch_add(count, Ordering::Relaxed);
            thread::sleep(self.delay);
            let headers = format!("content-length: {count}\r\ncontent-range: bytes {first}-{last}/{len}");
            stream.write_all(format!("HTTP/1.1 206 Partial Content\r\n{headers}\r\n\r\n").as_bytes())?;
            file.seek(SeekFrom::Start(first))?;
            io::copy(&mut BufReader::with_capacity(256 << 10, (&mut file).take(count)), &mut stream)?;
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    cargo("build --release --locked --package parparaw-cli").run()?;
    println!("| workload | added to each request | seconds | against none | fetched, of the file |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for dataset in args.datasets() {
        let file = args.store.file(dataset, args.store.size)?;
        let servers = DELAYS.map(|delay| Arc::new(Server { file: file.clone(), delay, fetched: 0.into() }));
        let urls = servers.iter().cloned().map(Server::start).collect::<Result<Vec<_>>>()?;
        let mut samples = DELAYS.map(|_| Vec::new());
        for _ in 0..args.runs.get() {
            for (url, samples) in urls.iter().zip(&mut samples) {
                let mut command = Command::new(target().join("release/parparaw"));
                command.args(["validate", "--quiet", url]).args(dataset.flags()).env("NO_PROXY", "*");
                command.args(args.threads.map(|threads| format!("--threads={threads}")));
                let start = Instant::now();
                ensure!(command.status()?.success(), "{dataset} could not be read");
                samples.push(start.elapsed());
            }
        }
        let seconds = samples.map(|samples| super::median_by(samples, Duration::as_secs_f64).as_secs_f64());
        let asked = (file.metadata()?.len() * args.runs.get() as u64) as f64;
        for (server, own) in servers.iter().zip(seconds) {
            let (delay, fetched) = (server.delay.as_millis(), server.fetched.load(Ordering::Relaxed) as f64);
            println!(
                "| {dataset} | {delay} ms | {own:.2} | {:.2} | {:.2} |",
                own / seconds[0],
                fetched / asked
            );
        }
    }
    Ok(())
}
