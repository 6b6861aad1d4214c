//! Active Directory, beyond what holds for every target. The server is Samba.

use serde_json::json;

use super::{ANN, BO, Setup, code, item};
use crate::support::assert_contains;
use crate::support::servers::{ActiveDirectory, LdapServer, Server};

const NO_PASSWORDS: &str = "OU=NoPasswords,DC=ad,DC=example,DC=org";

#[test]
#[ignore = "needs Samba"]
fn a_new_account_has_the_usual_names_and_a_password_that_must_be_changed() {
    let setup = Setup::<ActiveDirectory>::new();
    setup.site.load(json!({"users": [
        {"id": "1", "username": "ann", "firstName": "Ann", "lastName": "Lee", "validTill": "2099-12-31"},
        {"id": "2", "username": "bo@example.org", "status": "pending"},
        {"id": "3", "username": "a.name.too.long.for.windows"},
    ]}));
    let run = setup.push();
    assert_eq!(run.codes(), ["CREATED", "CREATED", "ERROR"]);
    assert_contains(&run.items[2]["message"], &["20 characters"]);
    let attributes = [
        "cn",
        "userPrincipalName",
        "displayName",
        "userAccountControl",
        "pwdLastSet",
        "accountExpires",
    ];
    let values = |name: &str| {
        let entry = setup.server.person(name);
        attributes.map(|attribute| entry.get(attribute))
    };
    assert_eq!(
        values("ann"),
        [
            "ann",
            "ann@ad.example.org",
            "Ann Lee",
            "512",
            "0",
            "157469184000000000"
        ]
    );
    assert_eq!(
        values("bo"),
        [
            "bo",
            "bo@example.org",
            "bo@example.org",
            "514",
            "0",
            "9223372036854775807"
        ]
    );
    assert_contains(
        setup.site.stdout(&["connection", "test", "target"]),
        &["Active Directory for DC=ad"],
    );
}

#[test]
#[ignore = "needs Samba"]
fn disabling_changes_one_flag_and_a_name_that_an_admin_gave_stays() {
    let setup = Setup::<ActiveDirectory>::new();
    let [_, leavers, _] = ActiveDirectory::bases();
    setup.define(&format!("leavers = 'move'\nleaversbase = '{leavers}'"), "");
    setup.staff(&[ANN, BO, "3;cy"]);
    setup.run();
    let dn = |name: &str| setup.server.person(name).get("dn");
    let flags = || ["bo", "cy"].map(|name| setup.server.person(name).get("userAccountControl"));
    setup
        .server
        .replace(&dn("bo"), "userAccountControl", "66048");
    setup.server.replace(&dn("cy"), "userAccountControl", "514");
    setup
        .server
        .tool("ldapmodrdn", &["-r", &dn("ann"), "CN=Ann Lee"], "");

    setup.staff(&["1;ann.lee;Lee"]);
    assert_eq!(setup.push().exit, 0);
    assert_eq!(flags(), ["66050", "514"]);
    assert!(dn("ann.lee").starts_with("CN=Ann Lee,OU=Staff,") && dn("bo").ends_with(&leavers));
    setup.staff(&["1;ann.lee;Lee", BO, "3;cy"]);
    assert_contains(&item(&setup.push(), "cy")["warnings"], &["stays disabled"]);
    assert_eq!(flags(), ["66048", "514"]);

    // The move goes through, and the attribute is refused. The account must still be disabled.
    setup.staff(&["1;ann.lee;Lee", "2;bo;Ek;;;;suspended;#"]);
    assert_eq!(code(&setup.run(), "bo"), "ERROR");
    assert_eq!(flags()[0], "66050");
    setup.staff(&["1;ann.lee;Lee", BO]);
    assert_eq!(code(&setup.push(), "bo"), "RESTORED");
    assert!(dn("bo").starts_with("CN=bo,OU=Staff,") && flags()[0] == "66048");
}

#[test]
#[ignore = "needs Samba"]
fn an_account_that_is_refused_its_password_stays_disabled_and_is_finished_later() {
    let setup = Setup::<ActiveDirectory>::new();
    setup.define(&format!("usersbase = '{NO_PASSWORDS}'"), "");
    setup.staff(&["1;ann"]);
    for _ in 0..2 {
        assert_contains(&setup.run().items[0]["message"], &["insufficient access"]);
        let [entry] = setup
            .server
            .search(NO_PASSWORDS, "(objectClass=user)")
            .try_into()
            .unwrap();
        assert_eq!(entry.get("userAccountControl"), "546");
    }
    setup.connect(&setup.server.connection().replace("sync@", "Administrator@"));
    assert_eq!(setup.push().codes(), ["UPDATED"]);
    assert_eq!(
        setup.server.search(NO_PASSWORDS, "(objectClass=user)")[0].get("userAccountControl"),
        "512"
    );
    setup.assert_nothing_to_change();
}

#[test]
#[ignore = "needs Samba"]
fn a_technical_account_gets_its_code_and_its_last_day() {
    let setup = Setup::<ActiveDirectory>::new();
    setup.site.load(json!({
        "systems": [{"name": "AD"}],
        "technical-accounts": [{"code": "svc-backup", "system": "AD", "name": "Backups", "validTill": "2099-12-31"}],
    }));
    let [staff, ..] = ActiveDirectory::bases();
    let params = format!(
        "connection = 'target'\nusersbase = '{staff}'\nkind = 'technical-accounts'\nsystem = 'AD'\ncancreate = true"
    );
    let task = format!(
        "executor = 'provision-ldap'\n[params]\n{params}\n[fields]\nuserAccountControl = '66048'"
    );
    setup.site.save_task("push", &task);
    assert_eq!(setup.push().codes(), ["CREATED"]);
    let entry = setup.server.person("svc-backup");
    let found = ["displayName", "userAccountControl", "accountExpires"].map(|name| entry.get(name));
    assert_eq!(found, ["Backups", "66048", "157469184000000000"]);
    setup.assert_nothing_to_change();
}
