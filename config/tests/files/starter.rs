use std::fs;

use argon2::{
    Argon2,
    password_hash::{PasswordVerifier, phc::PasswordHash},
};
use tempfile::TempDir;
use varco_config::{Credential, init, load_with_env};

#[test]
fn the_starter_loads_without_warnings_and_each_password_matches_its_hash() {
    let folder = TempDir::new().unwrap();
    let starter = init(&folder.path().join("new/site")).unwrap();
    let config = load_with_env(&starter.config, |_| None).unwrap();
    assert_eq!(config.warnings, []);
    assert_eq!(config.settings.members.len(), starter.logins.len());
    for (member, login) in config.settings.members.iter().zip(&starter.logins) {
        assert_eq!((&member.comp_id, member.version), (&login.comp_id, login.version));
        let Credential::Hash(hash) = &member.credential else { panic!("{member:?}") };
        let (password, hash) = (login.password.reveal(), PasswordHash::new(hash).unwrap());
        Argon2::default().verify_password(password.as_bytes(), &hash).unwrap();
        assert!(fs::read_to_string(&starter.passwords).unwrap().contains(password));
        assert!(!fs::read_to_string(&starter.config).unwrap().contains(password));
    }
}

#[cfg(unix)]
#[test]
fn passwords_are_fresh_and_private() {
    use std::os::unix::fs::PermissionsExt;
    let folder = TempDir::new().unwrap();
    let [first, second] = ["a", "b"].map(|name| init(&folder.path().join(name)).unwrap().passwords);
    assert_ne!(fs::read(&first).unwrap(), fs::read(second).unwrap());
    assert_eq!(fs::metadata(first).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_folder_with_any_of_the_files_is_left_as_it_was() {
    let folder = TempDir::new().unwrap();
    let mine = folder.path().join("instruments.csv");
    fs::write(&mine, "mine").unwrap();
    let fault = init(folder.path()).unwrap_err();
    assert!(fault.file == mine && fault.message.contains("already exists"), "{fault}");
    assert_eq!(fs::read_to_string(mine).unwrap(), "mine");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
