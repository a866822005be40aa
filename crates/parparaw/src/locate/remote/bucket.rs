//! The objects of a key, a prefix or a pattern in a bucket.

use std::collections::{HashMap, HashSet};
use std::io::ErrorKind;
use std::sync::{Arc, Mutex};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::path::Path;
use object_store::{GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt};

use super::Remote;
use super::download::{Fetch, Sink};
use super::failure::{Failure, Outcome};
use super::settings::{Settings, retries};
use crate::input::Input;
use crate::locate::selector::has_wildcard;
use crate::locate::{Found, Selector};
use crate::workers::lock;
use crate::{Error, Result};

/// The buckets that a job has met, by URL. Each finds its credentials once.
#[derive(Default)]
pub(super) struct Buckets(Mutex<HashMap<String, Arc<Bucket>>>);

struct Bucket {
    store: Box<dyn ObjectStore>,
    settings: Settings,
}

/// The library panics on a value that no request can hold.
fn check(values: impl IntoIterator<Item = Option<String>>, endpoint: Option<String>) -> Result<()> {
    if values.into_iter().flatten().any(|value| value.contains(char::is_control)) {
        return Err(Error::usage(
            "a key, a token or the region holds a line end or another control character",
        ));
    }
    let is_url = |url: &String| {
        url.starts_with("http") && reqwest::Url::parse(url).is_ok() && url.parse::<http::Uri>().is_ok()
    };
    if endpoint.is_some_and(|endpoint| !is_url(&endpoint)) {
        return Err(Error::usage("the endpoint is not a valid URL that starts with https:// or http://"));
    }
    Ok(())
}

impl Bucket {
    fn new(scheme: &str, url: &str, settings: &Settings) -> Result<Self> {
        /// The builders have the same methods, but no trait.
        macro_rules! configured {
            ($builder:ty) => {{
                let known =
                    settings.of_stores.iter().filter_map(|(key, value)| Some((key.parse().ok()?, value)));
                let builder = <$builder>::from_env().with_url(url).with_retry(retries());
                let builder = builder.with_client_options(settings.client.clone());
                known.fold(builder, |builder, (key, value)| builder.with_config(key, value))
            }};
        }
        let store: object_store::Result<Box<dyn ObjectStore>> = match scheme {
            "s3" => {
                use AmazonS3ConfigKey::{AccessKeyId, Endpoint, Region, S3Endpoint, Token};
                let builder = configured!(AmazonS3Builder);
                let value = |key| builder.get_config_value(&key);
                check([AccessKeyId, Token, Region].map(value), value(S3Endpoint).or(value(Endpoint)))?;
                builder.build().map(|store| Box::new(store) as _)
            }
            "gs" => {
                let builder = configured!(GoogleCloudStorageBuilder);
                let value = |key| builder.get_config_value(&key);
                check([value(GoogleConfigKey::BearerToken)], value(GoogleConfigKey::BaseUrl))?;
                builder.build().map(|store| Box::new(store) as _)
            }
            "az" => {
                let builder = configured!(MicrosoftAzureBuilder);
                let value = |key| builder.get_config_value(&key);
                check(
                    [AzureConfigKey::AccountName, AzureConfigKey::Token].map(value),
                    value(AzureConfigKey::Endpoint),
                )?;
                builder.build().map(|store| Box::new(store) as _)
            }
            _ => return Err(Error::usage("of URLs, only http, https, s3, gs and az are read")),
        };
        Ok(Self { store: store.map_err(|error| settings.failure(&error))?, settings: settings.clone() })
    }

    async fn head(self: Arc<Self>, key: Path) -> Outcome<ObjectMeta> {
        self.store.head(&key).await.map_err(|error| self.settings.failure(&error))
    }

    /// The objects that are picked below a prefix, each with its names from there.
    async fn list(
        self: Arc<Self>,
        prefix: Path,
        selector: Arc<Selector>,
    ) -> Outcome<Vec<(Vec<String>, ObjectMeta)>> {
        let (mut listing, mut picked, mut folders) =
            (self.store.list(Some(&prefix)), Vec::new(), HashSet::new());
        while let Some(object) = listing.try_next().await.map_err(|error| self.settings.failure(&error))? {
            let names = object.location.prefix_match(&prefix).into_iter().flatten();
            let names: Vec<String> = names.map(|name| name.as_ref().to_owned()).collect();
            folders.extend((1..names.len()).map(|depth| names[..depth].to_vec()));
            if !names.is_empty() && selector.picks(&names) {
                picked.push((names, object));
            }
        }
        // Some programs mark a folder with an empty object.
        picked.retain(|(names, object)| object.size > 0 || !folders.contains(names));
        Ok(picked)
    }
}

/// Whether a `?` starts a query, as in `?sig=…`, and is no wildcard.
fn has_query(key: &str) -> bool {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '-');
    key.split('?').skip(1).any(|rest| rest.split_once('=').is_some_and(|(name, _)| is_name(name)))
}

/// `rest` is the bucket's name and the key, which is taken as it is written.
pub(super) fn inputs(remote: &Remote, position: usize, scheme: &str, rest: &str) -> Result<Vec<Input>> {
    let (name, key) = rest.split_once('/').unwrap_or((rest, ""));
    let root = format!("{scheme}://{name}");
    let is_plain =
        !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || "-._$".contains(it));
    if matches!(scheme, "s3" | "gs" | "az") && (!is_plain || has_query(key)) {
        let message =
            "a bucket's URL holds its name and a key, and no login or query; pass those as storage options";
        return Err(Error::usage(message));
    }
    let known = lock(&remote.buckets.0).get(&root).cloned();
    let bucket = known.map_or_else(|| Bucket::new(scheme, &root, &remote.settings).map(Arc::new), Ok)?;
    let bucket = Arc::clone(lock(&remote.buckets.0).entry(root.clone()).or_insert(bucket));
    let found = |(names, object): (Vec<String>, ObjectMeta)| {
        let (name, len) = (format!("{root}/{}", object.location), object.size);
        let source = Box::new(Object { bucket: Arc::clone(&bucket), found: object });
        let store = remote.downloads.add((position, names.clone()), source, len, &[]);
        Found { names, input: Input::stored(name, store) }
    };
    let path = |key: &str| {
        Path::parse(key).map_err(|_| Error::usage("the key has `//`, `..` or a control character"))
    };

    let levels: Vec<&str> = key.split('/').collect();
    let (base, pattern) = levels.split_at(levels.iter().take_while(|level| !has_wildcard(level)).count());
    let may_be_key = !key.is_empty() && !key.ends_with('/');
    let exact =
        may_be_key.then_some(path(key)?).map(|key| remote.runtime.wait(Arc::clone(&bucket).head(key)));
    let exact = match exact {
        Some(Ok(object)) if object.size > 0 => return Ok(vec![found((Vec::new(), object)).input]),
        // Who may list only some prefixes is refused a key that does not exist.
        Some(Err(failure)) if !matches!(failure.kind, ErrorKind::NotFound | ErrorKind::PermissionDenied) => {
            return Err(failure.into());
        }
        exact => exact,
    };
    let selector = Arc::new(Selector::new(pattern.iter().copied()));
    match (
        remote.runtime.wait(Arc::clone(&bucket).list(path(&base.join("/"))?, Arc::clone(&selector))),
        exact,
    ) {
        (Ok(mut objects), _) if !objects.is_empty() => {
            objects.sort_by(|one, other| one.0.cmp(&other.0));
            Ok(Found::in_order(objects.into_iter().map(found).collect()))
        }
        (_, Some(Ok(empty))) => Ok(vec![found((Vec::new(), empty)).input]),
        (_, Some(Err(failure))) if pattern.is_empty() => Err(failure.into()),
        (Err(failure), _) => Err(failure.into()),
        (Ok(_), _) if pattern.is_empty() => {
            Err(Failure::new(ErrorKind::NotFound, "there is no object under this prefix").into())
        }
        (Ok(_), _) => Err(selector.nothing()),
    }
}

struct Object {
    bucket: Arc<Bucket>,
    found: ObjectMeta,
}

impl Fetch for Object {
    fn fetch<'a>(&'a self, sink: &'a mut Sink) -> BoxFuture<'a, Outcome<()>> {
        let fetch = async move {
            let failure = |error| match self.bucket.settings.failure(&error) {
                failure if failure.kind == ErrorKind::NotFound => Failure::changed(),
                failure => failure,
            };
            let (if_match, range) = (self.found.e_tag.clone(), Some(sink.rest.clone().into()));
            let options = GetOptions { if_match, range, ..GetOptions::default() };
            let reply = self.bucket.store.get_opts(&self.found.location, options).await.map_err(failure)?;
            // Not every server heeds the condition, and some list tags without their quotes.
            let tags =
                [&reply.meta, &self.found].map(|it| it.e_tag.as_deref().map(|tag| tag.trim_matches('"')));
            if reply.meta.size != self.found.size || matches!(tags, [Some(one), Some(other)] if one != other)
            {
                return Err(Failure::changed());
            }
            let mut chunks = reply.into_stream();
            while let Some(chunk) = chunks.next().await {
                sink.write(&chunk.map_err(failure)?)?;
            }
            Ok(())
        };
        fetch.boxed()
    }
}
