//! OpenLDAP's accounts, beyond what holds for every target.

use serde_json::json;

use super::{ANN, BO, Setup, code, crowd, item};
use crate::support::assert_contains;
use crate::support::servers::{LdapServer, OpenLdap, SUFFIX, Server};

fn add_unit(ldap: &OpenLdap, rdn: &str) {
    ldap.change(&format!(
        "dn: {rdn},{SUFFIX}\nobjectClass: organizationalUnit\n"
    ));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_missing_base_attribute_or_means_to_disable_fails_the_run_before_any_write() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&[ANN]);
    for (params, fields, words) in [
        (
            "groupsbase = 'ou=teams,dc=example,dc=org'",
            "",
            &["no entry 'ou=teams", "groupsbase"][..],
        ),
        (
            "",
            "departmentNumbr = 'x'",
            &["did you mean 'departmentNumber'?"],
        ),
        ("", "dn = 'x'", &["`rdn` and `parent`"]),
        (
            "leavers = 'disable'",
            "",
            &["no means to disable", "move", "keep", "deleteafter"],
        ),
    ] {
        setup.define(params, fields);
        setup.run().assert_failed(words);
    }
    assert_eq!(setup.account_names().len(), 0);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_password_policy_lets_a_leaver_be_locked_out_in_place() {
    let ldap = OpenLdap::with(&[
        "overlay ppolicy",
        "ppolicy_default cn=policy,dc=example,dc=org",
    ]);
    ldap.change(&format!(
        "dn: cn=policy,{SUFFIX}\nobjectClass: device\nobjectClass: pwdPolicy\npwdAttribute: userPassword\npwdLockout: TRUE\n"
    ));
    let setup = Setup::with(ldap);
    setup.define(
        "leavers = 'disable'",
        "userPassword = 'first-{{ username }}'",
    );
    let can_log_in = || {
        setup
            .server
            .can_bind(&format!("uid=bo,ou=people,{SUFFIX}"), "first-bo")
    };
    for (night, is_let_in) in [(&[ANN, BO][..], true), (&[ANN], false), (&[ANN, BO], true)] {
        setup.staff(night);
        let run = setup.push();
        assert_eq!((run.exit, can_log_in()), (0, is_let_in));
        assert!(!json!(run.items).to_string().contains("first-bo"));
    }
}

#[test]
#[ignore = "needs OpenLDAP"]
fn only_an_account_that_musterd_shut_out_is_let_in_again() {
    let setup = Setup::<OpenLdap>::new();
    setup.define("leavers = 'disable'\ndisablewith = 'employeeType=off'", "");
    setup.staff(&[ANN, BO, "3;cy", "4;di"]);
    setup.run();
    setup
        .server
        .replace(&setup.server.person("bo").get("dn"), "employeeType", "off");
    let to_leavers = format!("ou=leavers,{SUFFIX}");
    setup.server.tool(
        "ldapmodrdn",
        &[
            "-s",
            &to_leavers,
            &setup.server.person("di").get("dn"),
            "uid=di",
        ],
        "",
    );
    let run = setup.push();
    for key in ["bo", "di"] {
        assert_contains(&item(&run, key)["warnings"], &["stays disabled"]);
    }

    setup.staff(&[ANN]);
    setup.push();
    setup
        .server
        .replace(&setup.server.person("cy").get("dn"), "employeeType", "on");
    assert_eq!(setup.push().run["removed"], json!({"users": 1}));
    setup.staff(&[ANN, BO, "3;cy"]);
    assert_contains(&item(&setup.push(), "bo")["warnings"], &["stays disabled"]);
    assert_eq!(
        ["bo", "cy"].map(|name| setup.server.person(name).get("employeeType")),
        ["off", ""]
    );
}

#[test]
#[ignore = "needs OpenLDAP"]
fn an_account_that_cannot_be_shut_out_is_not_made_before_the_first_day() {
    let setup = Setup::<OpenLdap>::new();
    setup.define("leavers = 'keep'", "");
    setup.staff(&["1;ann;Lee;;;;pending"]);
    assert_eq!(setup.push().codes(), ["WAITING"]);
    setup.define("", "");
    assert_eq!(setup.push().codes(), ["CREATED"]);
    assert!(!setup.account("ann").has_access);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn fields_place_an_entry_and_a_mover_changes_unit() {
    let setup = Setup::<OpenLdap>::new();
    for unit in ["ou=Clerk,ou=people", r"ou=Cook\, head,ou=people"] {
        add_unit(&setup.server, unit);
    }
    let fields = "parent = 'ou={{ jobTitle }}'\nrdn = 'cn={{ lastName }}, {{ username }}'\nsurname = 'S'\n\
                  objectClass = ['inetOrgPerson', 'shadowAccount']\nl = ['{{ jobTitle }}', 'Town', '']";
    setup.staff(&[ANN]);
    setup.run();
    let id = setup.account("ann").id;
    setup.define("", fields);
    for (title, unit) in [("Clerk", "ou=Clerk"), ("Cook, head", r"ou=Cook\2C head")] {
        setup.staff(&[format!("1;ann;Lee;{title};Ops")]);
        assert_eq!(setup.push().exit, 0);
        let ann = setup.server.person("ann");
        assert_eq!(
            ann.get("dn"),
            format!(r"cn=Lee\2C ann,{unit},ou=people,{SUFFIX}")
        );
        assert_eq!(
            (
                ann.get("sn"),
                ann.all("l").len(),
                ann.all("objectClass").len()
            ),
            ("S".to_owned(), 2, 2)
        );
        setup.assert_nothing_to_change();
    }
    assert_eq!(setup.account("ann").id, id);
    setup.assert_groups(json!({"Desk": [], "Ops": ["ann"]}));

    setup.define("", "parent = 'ou=groups,dc=example,dc=org'");
    assert_contains(
        &item(&setup.push(), "ann")["message"],
        &["must be under usersbase"],
    );
}

#[test]
#[ignore = "needs OpenLDAP"]
fn an_account_that_was_moved_out_of_the_base_is_not_made_again_and_still_leaves() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&["1;ann", "2;bo"]);
    setup.run();
    add_unit(&setup.server, "ou=elsewhere");
    let elsewhere = format!("ou=elsewhere,{SUFFIX}");
    setup.server.tool(
        "ldapmodrdn",
        &[
            "-s",
            &elsewhere,
            &setup.server.person("bo").get("dn"),
            "uid=bo",
        ],
        "",
    );
    setup.assert_nothing_to_change();
    setup.staff(&["1;ann"]);
    assert_eq!(code(&setup.push(), "bo"), "REMOVED");
    assert!(!setup.account("bo").has_access);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_search_that_ends_at_a_limit_fails_the_run_and_an_unchanged_run_sends_no_write() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&crowd(520, "All"));
    assert_eq!(setup.run().exit, 0);
    let relay = setup.connect_through_relay();
    setup.assert_nothing_to_change();

    setup.staff(&crowd(521, "All"));
    setup.connect(&format!(
        "{}plain = true",
        setup.server.connection_as("limited", relay.port)
    ));
    setup
        .run()
        .assert_failed(&["TARGET_INCOMPLETE", "size limit exceeded", "size.prtotal"]);
    assert_eq!(relay.take_writes().len(), 0);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_lost_answer_makes_no_account_twice() {
    let setup = Setup::<OpenLdap>::new();
    let relay = setup.connect_through_relay();
    setup.staff(&crowd(20, "All"));
    relay.behaviour.lock().unwrap().answers_before_cut = Some(5);
    let cut = setup.run();
    cut.assert_failed(&["TARGET_UNREACHABLE"]);
    assert!(setup.account_names().len() > cut.items.len());

    let run = setup.site.outcome(&["run", "resume", cut.id()]);
    assert_eq!(run.codes(), ["CREATED"; 21]);
    assert_eq!(setup.server.groups().unwrap()["All"].len(), 20);
    setup.assert_nothing_to_change();
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_server_that_corrects_references_itself_ends_in_the_same_state() {
    let setup = Setup::with(OpenLdap::with(&[
        "overlay memberof",
        "memberof-refint true",
    ]));
    setup.staff(&["1;a;;;Desk", "2;b;;;Ops", "3;c;;;Solo"]);
    setup.run();
    setup.staff(&["1;b;;;Desk", "2;a;;;Ops"]);
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"Desk": ["b"], "Ops": ["a"], "Solo": []}));
    setup.assert_nothing_to_change();
}

#[test]
#[ignore = "needs OpenLDAP"]
fn leavers_of_one_name_from_two_units_are_both_moved_and_can_come_back() {
    let setup = Setup::<OpenLdap>::new();
    for unit in ["Clerk", "Driver"] {
        setup.server.change(&format!(
            "dn: ou={unit},ou=people,{SUFFIX}\nobjectClass: organizationalUnit\n"
        ));
    }
    setup.define(
        "",
        "rdn = 'cn={{ lastName }}'\nparent = 'ou={{ jobTitle }}'",
    );
    let staff = ["1;ann;Lee;Clerk", "2;bo;Lee;Driver", "3;cy;Oz;Clerk"];
    setup.staff(&staff);
    setup.run();
    for rows in [
        &[
            "1;ann;Lee;Clerk;;;suspended",
            "2;bo;Lee;Driver;;;suspended",
            staff[2],
        ][..],
        &staff[2..],
    ] {
        setup.staff(rows);
        assert_eq!(setup.push().exit, 0);
        assert!(!setup.account("ann").has_access && !setup.account("bo").has_access);
        setup.assert_nothing_to_change();
        setup.staff(&staff);
        assert_eq!(setup.push().exit, 0);
        assert_eq!(
            setup.server.person("bo").get("dn"),
            format!("cn=Lee,ou=Driver,ou=people,{SUFFIX}")
        );
    }
}
