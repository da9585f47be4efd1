//! Adds the declarations of `additions.txt` to the registry.

use crate::parse::{Command, Feature, Param, Registry, enum_value};

pub(crate) fn add_to(registry: &mut Registry) {
    let lines: Vec<&str> =
        include_str!("additions.txt").lines().filter(|line| !line.starts_with('#')).collect();
    for section in lines.join(" ").split('[').skip(1) {
        let (extension, entries) = section.split_once(']').expect("an extension's name is in brackets");
        let mut commands = Vec::new();
        let mut enums = Vec::new();
        for entry in entries.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
            if let Some((name, value)) = entry.split_once(" = ") {
                registry.enums.insert(name.into(), enum_value(value).expect("an enum has a number"));
                enums.push(name.to_owned());
            } else if let Some((head, params)) = entry.split_once('(') {
                let command = prototype(head, params.trim_end_matches(')'));
                commands.push(command.name.clone());
                registry.commands.push(command);
            } else if entry.starts_with("GL_") {
                enums.push(entry.to_owned());
            } else {
                commands.push(entry.to_owned());
            }
        }
        let feature = feature(&mut registry.features, extension);
        feature.commands.extend(commands);
        feature.enums.extend(enums);
    }
}

fn feature<'a>(features: &'a mut Vec<Feature>, name: &str) -> &'a mut Feature {
    let at = features.iter().position(|feature| feature.name == name).unwrap_or_else(|| {
        features.push(Feature { name: name.into(), ..Feature::default() });
        features.len() - 1
    });
    &mut features[at]
}

fn prototype(head: &str, params: &str) -> Command {
    let params = params.split(',').filter(|param| !param.is_empty());
    Command::new(declaration(head), params.map(declaration).collect(), None)
}

fn declaration(text: &str) -> Param {
    let text = text.trim();
    let name_start = text.rfind([' ', '*']).expect("a declaration has a type and a name") + 1;
    Param::new(&text[..name_start], &text[name_start..])
}
