//! Compiles the protocol with protox, so that building needs no `protoc`.

use protox::prost_reflect::{DescriptorPool, FieldDescriptor, Kind};
use tonic_prost_build::Builder;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler
        .include_source_info(true)
        .include_imports(true)
        .open_file("tieline/v1/session.proto")?;
    let has_grpc = cfg!(feature = "grpc");
    let builder = tonic_prost_build::configure()
        .build_client(has_grpc)
        .build_server(has_grpc)
        .build_transport(false);
    with_audit_form(builder, &compiler.descriptor_pool())
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}

/// Derives each message's form in the audit log, so that no field can be left out of it.
///
/// A path without a leading dot matches one item, and not the items inside it.
fn with_audit_form(builder: Builder, pool: &DescriptorPool) -> Builder {
    let mut builder = builder
        .type_attribute(".", "#[derive(serde::Serialize)]")
        .enum_attribute(".", r#"#[serde(rename_all = "snake_case")]"#);
    for message in pool.all_messages() {
        for oneof in message.oneofs().filter(|oneof| !oneof.is_synthetic()) {
            builder = builder.field_attribute(oneof.full_name(), "#[serde(flatten)]");
        }
        for field in message.fields() {
            let Some(writer) = writer(&field) else {
                continue;
            };
            let path = match field.containing_oneof() {
                Some(oneof) if !oneof.is_synthetic() => {
                    format!("{}.{}", oneof.full_name(), field.name())
                }
                _ => field.full_name().to_owned(),
            };
            let attribute = format!(r#"#[serde(serialize_with = "crate::audit::form::{writer}")]"#);
            builder = builder.field_attribute(path, attribute);
        }
    }
    builder
}

/// The function of `audit::form` that writes a field, where serde's own way will not do.
fn writer(field: &FieldDescriptor) -> Option<String> {
    match field.kind() {
        _ if field.name().contains("secret") => Some("withheld".into()),
        Kind::Double | Kind::Float if field.is_list() => Some("numbers".into()),
        Kind::Double | Kind::Float => Some("number".into()),
        Kind::Enum(named) if !field.is_list() => {
            Some(format!("name::<crate::wire::proto::{}, _>", named.name()))
        }
        _ => None,
    }
}
