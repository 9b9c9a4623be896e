//! Writes a deployment: all of it or nothing, over nothing, and for its owner's eyes alone.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tieline_model::InputError;

use super::COMPOSE_FILE;
use crate::Error;
use crate::folder::{failed, writing};

pub(super) struct PartyFolder<'a> {
    pub name: &'a str,
    pub files: Vec<(String, Content)>,
}

#[derive(Clone)]
pub(super) enum Content {
    Text(String),
    CopyOf(PathBuf),
}

/// Whom the folders belong to, and so whom the containers must run as. Never root.
#[derive(Clone, Copy)]
pub(super) struct FolderOwner {
    pub user: u32,
    pub group: u32,
}

/// The user that deploy/Dockerfile names.
const IMAGE_USER: FolderOwner = FolderOwner {
    user: 65532,
    group: 65532,
};

pub(super) fn write(
    root: &Path,
    folders: &[PartyFolder],
    compose: impl FnOnce(FolderOwner) -> String,
) -> Result<(), Error> {
    let names = folders.iter().map(|folder| folder.name);
    let mut targets = names.chain([COMPOSE_FILE]).map(|name| root.join(name));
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
    let written = write_all(root, folders, compose, &mut made);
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
    folders: &[PartyFolder],
    compose: impl FnOnce(FolderOwner) -> String,
    made: &mut Vec<PathBuf>,
) -> Result<(), Error> {
    let mut owner = IMAGE_USER;
    for folder in folders {
        let path = root.join(folder.name);
        create_private_folder(&path).map_err(failed("create", &path))?;
        made.push(path.clone());
        for (name, content) in &folder.files {
            let path = path.join(name);
            write_private_file(&path, content).map_err(failed("write", &path))?;
            hand_over(&path).map_err(failed("set the owner of", &path))?;
        }
        owner = hand_over(&path).map_err(failed("set the owner of", &path))?;
    }
    // It comes last: it says that the rest is there.
    let path = root.join(COMPOSE_FILE);
    let mut file = File::create_new(&path).map_err(failed("write", &path))?;
    made.push(path.clone());
    let written = file.write_all(compose(owner).as_bytes());
    written.map_err(failed("write", &path))
}

fn create_private_folder(path: &Path) -> io::Result<()> {
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    builder.create(path)
}

fn write_private_file(path: &Path, content: &Content) -> io::Result<()> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path)?;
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
