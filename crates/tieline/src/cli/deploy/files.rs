//! Writes a deployment: all of it or nothing, over nothing, and for its owner's eyes alone.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tieline_model::InputError;

use super::party::{Content, Party};
use crate::Error;
use crate::folder::{failed, writing};

/// What is written beside the parties' folders.
pub(super) enum Manifest<'a> {
    None,
    /// A file with this name and text, which holds keys.
    Private(&'a str, String),
    /// A file for containers that mount the folders, and so must be their owner.
    Mounting(&'a str, &'a dyn Fn(FolderOwner) -> String),
}

impl Manifest<'_> {
    fn name(&self) -> Option<&str> {
        match self {
            Self::None => None,
            Self::Private(name, _) | Self::Mounting(name, _) => Some(name),
        }
    }
}

/// Whom the folders belong to, and so whom the containers must run as. Never root.
#[derive(Clone, Copy)]
pub(super) struct FolderOwner {
    pub user: u32,
    pub group: u32,
}

/// The user that deploy/Dockerfile names.
pub(super) const IMAGE_USER: FolderOwner = FolderOwner {
    user: 65532,
    group: 65532,
};

pub(super) fn write(root: &Path, parties: &[Party], manifest: Manifest) -> Result<(), Error> {
    let names = parties.iter().map(|party| party.name);
    let mut targets = names.chain(manifest.name()).map(|name| root.join(name));
    if let Some(path) = targets.find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::input(InputError::new(
            path,
            None,
            "this exists, and `deploy` replaces nothing, lest a key be lost",
            "give another `--out`, or remove the earlier deployment",
        )));
    }
    fs::create_dir_all(root).map_err(failed("create", root))?;

    let _writing = writing();
    let mut made = Vec::new();
    let written = write_all(root, parties, manifest, &mut made);
    if written.is_err() {
        for path in made {
            let _ = fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path));
        }
    }
    written
}

/// Notes in `made` what it has created in `root`.
fn write_all(
    root: &Path,
    parties: &[Party],
    manifest: Manifest,
    made: &mut Vec<PathBuf>,
) -> Result<(), Error> {
    let mut owner = IMAGE_USER;
    let mut set_owner = |path: &Path| {
        if let Manifest::Mounting(..) = manifest {
            owner = hand_over(path).map_err(failed("set the owner of", path))?;
        }
        Ok::<_, Error>(())
    };
    for party in parties {
        let path = root.join(party.name);
        create_private_folder(&path).map_err(failed("create", &path))?;
        made.push(path.clone());
        for (name, content) in &party.files {
            let path = path.join(name);
            write_private_file(&path, content).map_err(failed("write", &path))?;
            set_owner(&path)?;
        }
        set_owner(&path)?;
    }
    // It comes last: it says that the rest is there.
    let (name, text, options) = match manifest {
        Manifest::None => return Ok(()),
        Manifest::Private(name, text) => (name, text, private()),
        Manifest::Mounting(name, text) => (name, text(owner), File::options()),
    };
    let path = root.join(name);
    let mut file = create(&path, options).map_err(failed("write", &path))?;
    made.push(path.clone());
    file.write_all(text.as_bytes())
        .map_err(failed("write", &path))
}

fn create_private_folder(path: &Path) -> io::Result<()> {
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    builder.create(path)
}

fn private() -> OpenOptions {
    let options = &mut File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(options, 0o600);
    options.clone()
}

fn create(path: &Path, mut options: OpenOptions) -> io::Result<File> {
    options.write(true).create_new(true).open(path)
}

fn write_private_file(path: &Path, content: &Content) -> io::Result<()> {
    let mut file = create(path, private())?;
    match content {
        Content::Text(text) => file.write_all(text.as_bytes()),
        Content::CopyOf(source) => io::copy(&mut File::open(source)?, &mut file).map(drop),
    }
}

/// What root has made goes to the image's user. Any other user keeps their files.
#[cfg(unix)]
fn hand_over(path: &Path) -> io::Result<FolderOwner> {
    use std::os::unix::fs::{MetadataExt, lchown};

    let metadata = path.symlink_metadata()?;
    if metadata.uid() == 0 {
        lchown(path, Some(IMAGE_USER.user), Some(IMAGE_USER.group))?;
        return Ok(IMAGE_USER);
    }
    Ok(FolderOwner {
        user: metadata.uid(),
        group: metadata.gid(),
    })
}

#[cfg(not(unix))]
fn hand_over(_: &Path) -> io::Result<FolderOwner> {
    Ok(IMAGE_USER)
}
