//! `cargo xtask datasets`

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use parparaw_datasets::Dataset;

use crate::shell::{Run, root};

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
    /// Such as taxi, reviews or european [default: all]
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
    #[arg(long, value_name = "MB", default_value_t = 128, value_parser = clap::value_parser!(u64).range(1..))]
    pub size: u64,
    /// The folder of generated files
    #[arg(long, value_name = "FOLDER", default_value_os_t = root().join("datasets/generated"))]
    pub data: PathBuf,
}

/// How a dataset's text is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Packing {
    Whole,
    /// In a folder of so many files, each with the header.
    Files(u64),
    /// The same, with each file compressed.
    Gzip(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    pub dataset: Dataset,
    pub megabytes: u64,
    pub packing: Packing,
}

/// An input on the disk.
pub struct Generated {
    /// Its file, or the folder of its files.
    pub path: PathBuf,
    pub files: Vec<PathBuf>,
    pub records: u64,
    /// The size of the text before it is compressed or divided.
    pub text_bytes: u64,
}

impl Store {
    fn path(&self, dataset: Dataset, megabytes: u64) -> PathBuf {
        self.data.join(format!("{dataset}-{megabytes}MB.{}", dataset.extension()))
    }

    /// Writes a dataset's file, and beside it the number of its records.
    fn write(&self, dataset: Dataset, megabytes: u64) -> Result<()> {
        let path = self.path(dataset, megabytes);
        let records = generate(dataset, megabytes * 1_000_000, &path)?;
        Ok(fs::write(path.with_extension("records"), records.to_string())?)
    }

    /// The file of a dataset, which is generated if it is missing.
    pub fn file(&self, dataset: Dataset, megabytes: u64) -> Result<PathBuf> {
        let path = self.path(dataset, megabytes);
        if !path.exists() || !path.with_extension("records").exists() {
            self.write(dataset, megabytes)?;
        }
        Ok(path)
    }

    /// The files of an input, which are generated if they are missing.
    pub fn input(&self, Input { dataset, megabytes, packing }: Input) -> Result<Generated> {
        let whole = self.file(dataset, megabytes)?;
        let records = fs::read_to_string(whole.with_extension("records"))?.parse()?;
        let text_bytes = whole.metadata()?.len();
        let (count, is_gzip) = match packing {
            Packing::Whole => {
                return Ok(Generated { files: vec![whole.clone()], path: whole, records, text_bytes });
            }
            Packing::Files(count) => (count, false),
            Packing::Gzip(count) => (count, true),
        };
        let path = whole.with_extension(format!("{count}-{}", if is_gzip { "gzip" } else { "files" }));
        if !path.exists() {
            ensure!(!dataset.style().has_line_breaks, "{dataset} cannot be divided at its line ends");
            let unfinished = tempfile::tempdir_in(&self.data)?;
            let parts = divide(&whole, records, count, unfinished.path())?;
            if is_gzip {
                Command::new("gzip").arg("--no-name").args(parts).run()?;
            }
            fs::rename(unfinished.keep(), &path)?;
        }
        let mut files = fs::read_dir(&path)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.sort();
        Ok(Generated { path, files, records, text_bytes })
    }
}

/// Shares out the records of a file among `count` files in `folder`.
fn divide(whole: &Path, records: u64, count: u64, folder: &Path) -> Result<Vec<PathBuf>> {
    let (mut lines, mut header) = (BufReader::new(File::open(whole)?), Vec::new());
    lines.read_until(b'\n', &mut header)?;
    let write = |number: u64| {
        let (mut text, path) = (header.clone(), folder.join(format!("{number:06}.csv")));
        for _ in records * number / count..records * (number + 1) / count {
            lines.read_until(b'\n', &mut text)?;
        }
        fs::write(&path, text)?;
        Ok(path)
    };
    (0..count).map(write).collect()
}

pub fn run(args: &Args) -> Result<()> {
    if args.samples {
        let folder = root().join("datasets");
        return SAMPLES
            .into_iter()
            .try_for_each(|(dataset, name)| generate(dataset, SAMPLE_BYTES, &folder.join(name)).map(drop));
    }
    let Args { datasets, store, .. } = args;
    for &dataset in if datasets.is_empty() { &Dataset::ALL[..] } else { datasets } {
        store.write(dataset, store.size)?;
    }
    Ok(())
}

/// The file gets its name last, so that one which was cut short is never taken for whole.
fn generate(dataset: Dataset, bytes: u64, path: &Path) -> Result<u64> {
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let unfinished = path.with_extension("unfinished");
        let records = dataset.write(bytes, File::create(&unfinished)?)?;
        fs::rename(unfinished, path).map(|()| records)
    };
    let records = write().with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("{}: {records} records", path.display());
    Ok(records)
}
