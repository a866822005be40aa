//! A web server on loopback, whose every reply a test decides.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    /// The request line and the headers.
    pub head: String,
    pub range: Option<Range<usize>>,
}

impl Request {
    pub fn target(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    pub fn is_past_the_start(&self) -> bool {
        self.range.as_ref().is_some_and(|range| range.start > 0)
    }
}

pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
    /// The bytes of the body that are sent.
    sent: usize,
    /// The connection then stays open until the client gives up.
    stalls: bool,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        Self { status, headers: String::new(), sent: body.len(), body, stalls: false }
    }

    /// The part of an object that is asked for.
    pub fn ranged(request: &Request, object: &[u8], version: &str) -> Self {
        let reply = match &request.range {
            None => Self::new(200, object),
            Some(range) if range.start >= object.len() => Self::new(416, ""),
            Some(Range { start, end }) => {
                let (len, end) = (object.len(), object.len().min(*end));
                Self::new(206, &object[*start..end])
                    .with("content-range", &format!("bytes {start}-{}/{len}", end - 1))
            }
        };
        reply.with("etag", &format!("\"{version}\"")).with("last-modified", "Fri, 14 Mar 2031 08:00:00 GMT")
    }

    pub fn with(self, header: &str, value: &str) -> Self {
        Self { headers: format!("{}{header}: {value}\r\n", self.headers), ..self }
    }

    pub fn cut_at(self, sent: usize) -> Self {
        Self { sent: sent.min(self.sent), ..self }
    }

    pub fn stalling(self) -> Self {
        Self { stalls: true, ..self }
    }
}

pub struct Server {
    /// As in `127.0.0.1:4000`.
    pub address: String,
    requests: Arc<Mutex<Vec<Request>>>,
    sent: Arc<AtomicUsize>,
}

impl Server {
    pub fn new(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let server = Self { address, requests: Arc::default(), sent: Arc::default() };
        let shared = Arc::new((answer, Arc::clone(&server.requests), Arc::clone(&server.sent)));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                thread::spawn(move || serve(&stream, &shared.0, &shared.1, &shared.2));
            }
        });
        server
    }

    /// The bytes of all bodies so far.
    pub fn sent(&self) -> usize {
        self.sent.load(Ordering::Relaxed)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

/// Answers one request.
fn serve(
    mut stream: &TcpStream,
    answer: &dyn Fn(&Request) -> Reply,
    requests: &Mutex<Vec<Request>>,
    total: &AtomicUsize,
) -> Option<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
    let range = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    let range = range.map(|(first, last)| first.parse().unwrap()..last.parse::<usize>().unwrap() + 1);
    let is_head = head.first()?.starts_with("HEAD");
    let request = {
        let mut requests = requests.lock().unwrap();
        let number = requests.len();
        requests.push_mut(Request { number, head: head.join("\n"), range }).clone()
    };
    let Reply { status, headers, body, sent, stalls } = answer(&request);
    let len = body.len();
    let head = format!("HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {len}\r\n{headers}\r\n");
    let sent = if is_head { 0 } else { sent };
    total.fetch_add(sent, Ordering::Relaxed);
    stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(&body[..sent])).ok()?;
    (stalls && !is_head).then(|| drop(lines.next()))
}
