//! The storage options, and the secrets among them and in the environment.

use std::time::Duration;

use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;
use object_store::{BackoffConfig, ClientConfigKey, ClientOptions, RetryConfig};

use super::failure::Failure;
use crate::error::{escaped, quoted};
use crate::options::StorageOptions;
use crate::{Error, Result};

/// How long a server may send nothing.
const STALL: Duration = Duration::from_secs(20);

/// The names that fsspec has for some options.
const ALIASES: [(&str, &str); 3] =
    [("key", "access_key_id"), ("secret", "secret_access_key"), ("anon", "skip_signature")];

#[derive(Clone)]
pub(super) struct Settings {
    pub client: ClientOptions,
    /// The options that are not the client's.
    pub of_stores: Vec<(String, String)>,
    secrets: Vec<String>,
}

/// After so many tries or so much time, a failure stands.
pub(super) fn retries() -> RetryConfig {
    RetryConfig { backoff: BackoffConfig::default(), max_retries: 5, retry_timeout: Duration::from_secs(30) }
}

impl Settings {
    pub fn new(options: &StorageOptions) -> Result<Self> {
        // Plain HTTP is only ever used where a URL or an endpoint says so.
        let client =
            ClientOptions::new().with_allow_http(true).with_timeout_disabled().with_read_timeout(STALL);
        let agent = concat!("parparaw/", env!("CARGO_PKG_VERSION"));
        let client = client.with_config(ClientConfigKey::UserAgent, agent);
        let mut settings = Self { client, of_stores: Vec::new(), secrets: Vec::new() };
        for (key, value) in &options.0 {
            let key = key.to_ascii_lowercase();
            let key = ALIASES.iter().find(|(alias, _)| *alias == key).map_or(&*key, |(_, own)| own);
            if let Ok(key) = key.parse() {
                settings.client = settings.client.with_config(key, value);
            } else if key.parse::<AmazonS3ConfigKey>().is_ok()
                || key.parse::<GoogleConfigKey>().is_ok()
                || key.parse::<AzureConfigKey>().is_ok()
            {
                settings.of_stores.push((key.to_owned(), value.clone()));
            } else {
                let examples = "endpoint, region, access_key_id, skip_signature or read_timeout";
                return Err(Error::usage(format!(
                    "{} is not a storage option such as {examples}",
                    quoted(key)
                )));
            }
        }
        let variables = std::env::vars_os().filter(|(name, _)| {
            ["AWS_", "GOOGLE_", "AZURE_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
        });
        let variables = variables.map(|(_, value)| value.to_string_lossy().into_owned());
        settings.secrets = options.0.iter().map(|(_, value)| value.clone()).chain(variables).collect();
        // Shorter ones would be found in ordinary words.
        settings.secrets.retain(|secret| secret.len() > 3);
        settings.secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        Ok(settings)
    }

    pub fn failure(&self, error: &object_store::Error) -> Failure {
        Failure::of_store(error, |words| {
            let words =
                self.secrets.iter().fold(words.to_owned(), |words, secret| words.replace(secret, "…"));
            let words = words.split(' ').map(|word| if word.contains("://") { "…" } else { word });
            escaped(Vec::from_iter(words).join(" ").trim().as_bytes())
        })
    }
}
