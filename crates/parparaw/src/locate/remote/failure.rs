//! Why a request failed, in our own words. Those of a library or a server may quote a URL or a key.

use std::error::Error as StdError;
use std::io::{self, ErrorKind};
use std::iter;

use http::StatusCode;
use object_store::client::{HttpError, HttpErrorKind};

use crate::Error;
use crate::error::escaped;

pub(super) type Outcome<T> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub kind: ErrorKind,
    words: String,
    /// Another try may succeed.
    pub is_passing: bool,
}

fn causes<'a>(error: &'a (dyn StdError + 'static)) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    iter::successors(Some(error), |&cause| cause.source())
}

impl Failure {
    pub fn new(kind: ErrorKind, words: impl Into<String>) -> Self {
        Self { kind, words: words.into(), is_passing: false }
    }

    fn passing(self) -> Self {
        Self { is_passing: true, ..self }
    }

    pub fn internal() -> Self {
        Self::new(ErrorKind::Other, "the client failed; check the endpoint and the credentials")
    }

    pub fn changed() -> Self {
        Self::new(ErrorKind::Other, "the object changed while it was read")
    }

    pub fn cut_short() -> Self {
        Self::new(ErrorKind::UnexpectedEof, "the server cut its reply short").passing()
    }

    pub fn wrong_range() -> Self {
        Self::new(ErrorKind::InvalidData, "the server sent other bytes than were asked for")
    }

    pub fn status(status: StatusCode) -> Self {
        match status.as_u16() {
            404 | 410 => Self::new(ErrorKind::NotFound, format!("there is no such object ({status})")),
            401 | 403 => Self::new(
                ErrorKind::PermissionDenied,
                format!("the server refused access ({status}); check the credentials"),
            ),
            412 | 416 => Self::changed(),
            301 => Self::new(ErrorKind::Other, "the server names another place; check the region"),
            code => Self {
                is_passing: status.is_server_error() || matches!(code, 408 | 429),
                ..Self::new(ErrorKind::Other, format!("the server answered {status}"))
            },
        }
    }

    pub fn of_http(error: &HttpError) -> Self {
        let system = causes(error).filter_map(|cause| cause.downcast_ref::<io::Error>()).last();
        let client = causes(error).find_map(|cause| cause.downcast_ref::<reqwest::Error>());
        match (error.kind(), system) {
            (HttpErrorKind::Timeout, _) => {
                let words = "the server stalled; the storage option read_timeout sets how long it may";
                Self::new(ErrorKind::TimedOut, words).passing()
            }
            // These come from the system or from TLS, which know no more than the host.
            (HttpErrorKind::Connect, Some(reason)) => {
                let words = format!("cannot connect: {}", escaped(reason.to_string().as_bytes()));
                Self::new(ErrorKind::ConnectionRefused, words).passing()
            }
            (HttpErrorKind::Connect, None) => {
                Self::new(ErrorKind::ConnectionRefused, "cannot connect").passing()
            }
            _ if client.is_some_and(reqwest::Error::is_redirect) => {
                Self::new(ErrorKind::Other, "the server's redirects lead nowhere")
            }
            _ if client.is_some_and(reqwest::Error::is_builder) => Self::internal(),
            _ => Self::cut_short(),
        }
    }

    /// `hide` takes the secrets out of words that are the library's.
    pub fn of_store(error: &object_store::Error, hide: impl Fn(&str) -> String) -> Self {
        let last = causes(error).last().map(ToString::to_string).unwrap_or_default();
        // The library keeps the type that holds a status to itself.
        let status = last.split_once("status code: ").and_then(|(_, rest)| rest.get(..3)?.parse().ok());
        let mut failure = match (causes(error).find_map(|cause| cause.downcast_ref()), status) {
            (Some(error), _) => Self::of_http(error),
            (_, Some(status)) => Self::status(status),
            _ if matches!(error, object_store::Error::NotFound { .. }) => Self::status(StatusCode::NOT_FOUND),
            _ => Self::new(ErrorKind::Other, hide(last.split('<').next().unwrap_or_default())),
        };
        // Without keys, the library asks the cloud that it may run in for some.
        let about = error.to_string();
        if ["/latest/api/token", "/computeMetadata/", "/metadata/identity/"]
            .iter()
            .any(|it| about.contains(it))
        {
            let words =
                "there are no credentials; a public bucket needs the storage option skip_signature=true";
            failure = Self::new(ErrorKind::PermissionDenied, words);
        }
        failure
    }
}

impl From<Failure> for io::Error {
    fn from(failure: Failure) -> Self {
        Self::new(failure.kind, failure.words)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::cannot_open(failure.into())
    }
}
