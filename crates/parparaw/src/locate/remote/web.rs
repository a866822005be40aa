//! One object on a web server, in ranges or else as a stream.
//!
//! This uses the client of `object_store` but not its store, which needs ranges and rewrites paths. Only GET
//! is sent, since a signed URL allows no other method.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use base64::Engine;
use bytes::{Buf, Bytes};
use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use http::header::{ACCEPT_ENCODING, AUTHORIZATION, CONTENT_RANGE, ETAG, LAST_MODIFIED, RANGE};
use http::{HeaderValue, StatusCode, Uri};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpRequestBody, HttpResponse, ReqwestConnector,
};
use percent_encoding::percent_decode_str;

use super::Remote;
use super::download::{FIRST_BLOCK, Fetch, Sink};
use super::failure::{Failure, Outcome};
use super::runtime::Runtime;
use super::settings::retries;
use crate::input::{InMemory, Input};
use crate::locate::url;
use crate::{Error, Result};

/// No object is longer, and sums of lengths below this cannot overflow.
const MAX_LEN: u64 = 1 << 48;

/// The client, which is made for the first URL that needs it.
#[derive(Default)]
pub(super) struct Web(OnceLock<Outcome<HttpClient>>);

#[derive(Clone)]
struct Address {
    client: HttpClient,
    uri: Uri,
    login: Option<HeaderValue>,
}

impl Address {
    fn new(client: HttpClient, url: &str) -> Option<Self> {
        let mut url = reqwest::Url::parse(url).ok()?;
        let login = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let encoded =
            base64::engine::general_purpose::STANDARD.encode(Vec::from_iter(percent_decode_str(&login)));
        let mut header = HeaderValue::try_from(format!("Basic {encoded}")).ok()?;
        header.set_sensitive(true);
        url.set_username("").and(url.set_password(None)).ok()?;
        url.set_fragment(None);
        Some(Self { client, uri: url.as_str().parse().ok()?, login: (login != ":").then_some(header) })
    }

    /// A reply that has bytes, or says that the range has none.
    async fn get(&self, range: Option<Range<u64>>) -> Outcome<HttpResponse> {
        let mut request = HttpRequest::new(HttpRequestBody::empty());
        *request.uri_mut() = self.uri.clone();
        let range = range.and_then(|range| format!("bytes={}-{}", range.start, range.end - 1).parse().ok());
        let identity = Some(HeaderValue::from_static("identity"));
        let headers = [(RANGE, range), (AUTHORIZATION, self.login.clone()), (ACCEPT_ENCODING, identity)];
        request.headers_mut().extend(headers.into_iter().filter_map(|(name, value)| Some((name, value?))));
        let reply = self.client.execute(request).await.map_err(|error| Failure::of_http(&error))?;
        match reply.status().as_u16() {
            200 | 203 | 204 | 206 | 416 => Ok(reply),
            _ => Err(Failure::status(reply.status())),
        }
    }
}

/// Counts the tries of one request.
struct Tries {
    started: Instant,
    failed: usize,
}

impl Tries {
    fn new() -> Self {
        Self { started: Instant::now(), failed: 0 }
    }

    /// Pauses before the next one, or gives the failure back.
    async fn after(&mut self, failure: Failure) -> Outcome<()> {
        let limits = retries();
        if !failure.is_passing
            || self.failed == limits.max_retries
            || self.started.elapsed() > limits.retry_timeout
        {
            return Err(failure);
        }
        tokio::time::sleep(limits.backoff.init_backoff * (1 << self.failed)).await;
        self.failed += 1;
        Ok(())
    }
}

/// What tells one state of an object from another.
#[derive(PartialEq)]
struct Version {
    len: u64,
    /// The entity tag, or else the time of the last change.
    tag: Option<HeaderValue>,
}

/// The offset of a reply's first byte and the version that it is a part of, if it tells them.
fn part_of(reply: &HttpResponse) -> Option<(u64, Version)> {
    let headers = Some(reply.headers()).filter(|_| reply.status() == StatusCode::PARTIAL_CONTENT)?;
    let (range, len) = headers.get(CONTENT_RANGE)?.to_str().ok()?.strip_prefix("bytes ")?.split_once('/')?;
    let (len, tag) = (len.parse().ok()?, headers.get(ETAG).or(headers.get(LAST_MODIFIED)).cloned());
    (len <= MAX_LEN).then_some((range.split_once('-')?.0.parse().ok()?, Version { len, tag }))
}

type Chunks = BoxStream<'static, Result<Bytes, HttpError>>;

/// What the first request shows.
enum Opening {
    /// The object has ranges, and starts with these bytes.
    Ranged(Version, Vec<u8>),
    Stream(Chunks),
    Empty,
}

async fn open(address: &Address) -> Outcome<Opening> {
    let mut reply = address.get(Some(0..FIRST_BLOCK)).await?;
    if let Some((0, version)) = part_of(&reply) {
        let (mut start, mut chunks) = (Vec::new(), reply.into_body().bytes_stream());
        // What a failure leaves out is fetched as the rest of a block is.
        while let Some(Ok(chunk)) = chunks.next().await {
            start.extend_from_slice(&chunk);
            if start.len() as u64 > version.len.min(FIRST_BLOCK) {
                return Err(Failure::wrong_range());
            }
        }
        return Ok(Opening::Ranged(version, start));
    }
    if matches!(reply.status().as_u16(), 206 | 416) {
        reply = address.get(None).await?;
    }
    match reply.status().as_u16() {
        206 | 416 => Err(Failure::wrong_range()),
        _ if reply.headers().get(http::header::CONTENT_LENGTH).is_some_and(|len| len == "0") => {
            Ok(Opening::Empty)
        }
        _ => Ok(Opening::Stream(reply.into_body().bytes_stream())),
    }
}

pub(super) fn input(remote: &Remote, position: usize, url: &str, spool: Option<&Path>) -> Result<Input> {
    let Remote { runtime, settings, downloads, web, .. } = remote;
    let connect =
        || ReqwestConnector::default().connect(&settings.client).map_err(|it| settings.failure(&it));
    let address = Address::new(web.0.get_or_init(connect).clone()?, url);
    let address = address.ok_or_else(|| Error::usage("this is not a valid URL"))?;
    let (name, own) = (url::shown(url), address.clone());
    let opening = runtime.wait(async move {
        let mut tries = Tries::new();
        loop {
            match open(&own).await {
                Err(failure) => tries.after(failure).await?,
                opened => return opened,
            }
        }
    });
    Ok(match opening? {
        Opening::Ranged(version, start) => {
            let (len, ranged) = (version.len, Box::new(Ranged { address, version }));
            Input::stored(name, downloads.add((position, Vec::new()), ranged, len, &start))
        }
        Opening::Stream(chunks) => {
            let stream = Stream { runtime: Arc::clone(runtime), chunks: Ok(chunks), chunk: Bytes::new() };
            Input::pipe(name, Box::new(stream), spool)
        }
        Opening::Empty => Input::stored(name, Arc::new(InMemory([]))),
    })
}

struct Ranged {
    address: Address,
    version: Version,
}

impl Ranged {
    /// One request, whose reply may bring only the start of what is missing.
    async fn fetch_some(&self, sink: &mut Sink) -> Outcome<()> {
        let (wanted, reply) = (sink.rest.start, self.address.get(Some(sink.rest.clone())).await?);
        match part_of(&reply) {
            Some((_, version)) if version != self.version => return Err(Failure::changed()),
            Some((start, _)) if start == wanted => {}
            _ if reply.status() == StatusCode::RANGE_NOT_SATISFIABLE => return Err(Failure::changed()),
            _ => return Err(Failure::wrong_range()),
        }
        let mut chunks = reply.into_body().bytes_stream();
        while let Some(chunk) = chunks.next().await {
            sink.write(&chunk.map_err(|error| Failure::of_http(&error))?)?;
        }
        if sink.rest.start > wanted { Ok(()) } else { Err(Failure::cut_short()) }
    }
}

impl Fetch for Ranged {
    fn fetch<'a>(&'a self, sink: &'a mut Sink) -> BoxFuture<'a, Outcome<()>> {
        /// A request that has brought so many bytes was no failed try, however it ended.
        const PROGRESS: u64 = 64 << 10;
        let fetch = async move {
            let mut tries = Tries::new();
            while !sink.rest.is_empty() {
                let before = sink.rest.start;
                let outcome = self.fetch_some(sink).await;
                if sink.rest.start - before >= PROGRESS {
                    tries = Tries::new();
                }
                if let Err(failure) = outcome {
                    tries.after(failure).await?;
                }
            }
            Ok(())
        };
        fetch.boxed()
    }
}

/// The reply of a server that has no ranges.
struct Stream {
    runtime: Arc<Runtime>,
    /// After a failure, every read gives that again, and never an early end.
    chunks: Outcome<Chunks>,
    chunk: Bytes,
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty() {
            let chunks = std::mem::replace(&mut self.chunks, Err(Failure::internal()));
            let next = self.runtime.wait(async move {
                let (chunk, chunks) = chunks?.into_future().await;
                Ok((chunk.transpose().map_err(|error| Failure::of_http(&error))?, chunks))
            });
            let (chunk, chunks) = next.inspect_err(|failure| self.chunks = Err(failure.clone()))?;
            self.chunks = Ok(chunks);
            let Some(chunk) = chunk else { return Ok(0) };
            self.chunk = chunk;
        }
        (&mut self.chunk).reader().read(buffer)
    }
}
