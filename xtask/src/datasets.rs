//! `cargo xtask datasets`

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use parparaw_datasets::Dataset;

use crate::shell::root;

/// The samples that are kept in `datasets/`, and their size.
const SAMPLES: [(Dataset, &str); 4] = [
    (Dataset::Taxi, "taxi.csv"),
    (Dataset::Reviews, "reviews.csv"),
    (Dataset::Mixed, "mixed.csv"),
    (Dataset::Log, "access.log"),
];
const SAMPLE_BYTES: u64 = 12_000;

#[derive(clap::Args)]
pub struct Args {
    /// taxi, reviews, floats, mixed, skewed, log or comments [default: all]
    datasets: Vec<Dataset>,
    #[command(flatten)]
    store: Store,
    /// Rewrite the small samples in datasets/ instead
    #[arg(long, exclusive = true)]
    samples: bool,
}

/// Where generated files are kept.
#[derive(clap::Args)]
pub struct Store {
    /// The size of each file, in megabytes
    #[arg(long, value_name = "MB", default_value_t = 512, value_parser = clap::value_parser!(u64).range(1..))]
    pub size: u64,
    /// The folder of generated files
    #[arg(long, value_name = "FOLDER", default_value_os_t = root().join("datasets/generated"))]
    pub data: PathBuf,
}

impl Store {
    fn path(&self, dataset: Dataset, megabytes: u64) -> PathBuf {
        self.data.join(format!("{dataset}-{megabytes}MB.{}", dataset.extension()))
    }

    /// The file of a dataset, which is generated if it is missing.
    pub fn file(&self, dataset: Dataset, megabytes: u64) -> Result<PathBuf> {
        let path = self.path(dataset, megabytes);
        if !path.exists() {
            generate(dataset, megabytes * 1_000_000, &path)?;
        }
        Ok(path)
    }
}

pub fn run(args: &Args) -> Result<()> {
    if args.samples {
        let folder = root().join("datasets");
        return SAMPLES
            .into_iter()
            .try_for_each(|(dataset, name)| generate(dataset, SAMPLE_BYTES, &folder.join(name)));
    }
    let Args { datasets, store, .. } = args;
    for &dataset in if datasets.is_empty() { &Dataset::ALL[..] } else { datasets } {
        generate(dataset, store.size * 1_000_000, &store.path(dataset, store.size))?;
    }
    Ok(())
}

/// The file gets its name last, so that one which was cut short is never taken for whole.
fn generate(dataset: Dataset, bytes: u64, path: &Path) -> Result<()> {
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let unfinished = path.with_extension("unfinished");
        let records = dataset.write(bytes, File::create(&unfinished)?)?;
        fs::rename(unfinished, path).map(|()| records)
    };
    let records = write().with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("{}: {records} records", path.display());
    Ok(())
}
