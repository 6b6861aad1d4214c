//! Checks a template, and rewrites it as the Jinja that is run. This file has the statements.
//!
//! minijinja finds an unknown filter only when a row reaches it, and cannot list the names in
//! `row['...']`. Its operators also take `"10" > 9` without a word, and print `None`. So the
//! template's syntax tree is walked once, and written out again with these things put right.

use minijinja::Environment;
use minijinja::machinery::ast::{Expr, ForLoop, IfCond, Stmt};
use minijinja::machinery::{self, Span, Token};

use super::names::Names;
use super::{NAME, TemplateInput, TemplateKind, describe};

const MAX_SOURCE_BYTES: usize = 32 << 10;
/// The parser recurses for some operators without a limit of its own.
const MAX_NAMES_AND_OPERATORS: usize = 1000;

/// Jinja source, or the message that says why the template is refused.
pub type Rewritten = Result<String, String>;

pub struct Compiled {
    pub source: String,
    pub inputs: Vec<TemplateInput>,
}

pub struct Compiler<'a> {
    source: &'a str,
    kind: TemplateKind,
    /// Takes the template's regular expressions, once they are compiled.
    pub environment: &'a mut Environment<'static>,
    pub names: Names,
    /// Whether a blank value is an error at this place in the template.
    pub refuses_blank: bool,
    /// How many expressions are around this place.
    pub depth: usize,
}

impl<'a> Compiler<'a> {
    pub fn compile(
        source: &'a str,
        kind: TemplateKind,
        environment: &'a mut Environment<'static>,
    ) -> Result<Compiled, String> {
        check_size(source, kind)?;
        let mut compiler = Self {
            source,
            kind,
            environment,
            names: Names::default(),
            refuses_blank: kind == TemplateKind::Identifier,
            depth: 0,
        };
        let source = match kind {
            TemplateKind::Condition => compiler.whole_condition()?,
            TemplateKind::Text | TemplateKind::Identifier | TemplateKind::Dn => {
                compiler.whole_template()?
            }
        };
        let inputs = compiler.names.into_inputs();
        Ok(Compiled { source, inputs })
    }

    fn whole_template(&mut self) -> Rewritten {
        let tree = machinery::parse(self.source, NAME, Default::default());
        let tree = tree.map_err(|error| self.syntax_error(&error))?;
        self.statement(&tree)
    }

    fn whole_condition(&mut self) -> Rewritten {
        if self.source.trim_start().starts_with("{{") {
            return Err("write the expression without {{ and }}".to_owned());
        }
        let tree = machinery::parse_expr(self.source);
        let tree = tree.map_err(|error| self.syntax_error(&error))?;
        let condition = self.expression(&tree)?;
        Ok(format!("{{% if {condition} %}}true{{% endif %}}"))
    }

    fn statements(&mut self, statements: &[Stmt]) -> Rewritten {
        statements.iter().map(|each| self.statement(each)).collect()
    }

    fn statement(&mut self, statement: &Stmt) -> Rewritten {
        let unsupported = |span| {
            let problem = "this statement cannot be used here; choose from if, for, set";
            Err(self.error_at(span, problem))
        };
        match statement {
            Stmt::Template(template) => self.statements(&template.children),
            Stmt::EmitRaw(text) => Ok(format!("{{{{ {} }}}}", string_literal(text.raw))),
            Stmt::EmitExpr(emit) if self.kind == TemplateKind::Dn => Ok(format!(
                "{{{{ ({})|_dn_value }}}}",
                self.expression(&emit.expr)?
            )),
            Stmt::EmitExpr(emit) => Ok(format!("{{{{ {} }}}}", self.expression(&emit.expr)?)),
            Stmt::IfCond(branches) => Ok(format!("{{% {}", self.branches(branches)?)),
            Stmt::ForLoop(each) if each.recursive => unsupported(each.span()),
            Stmt::ForLoop(each) => self.for_loop(each),
            Stmt::Set(set) => {
                let value = self.expression(&set.expr)?;
                Ok(format!(
                    "{{% set {} = {value} %}}",
                    self.target(&set.target)?
                ))
            }
            Stmt::SetBlock(set) => {
                let body = self.statements(&set.body)?;
                let filter = self.optional_expression(&set.filter)?;
                let target = self.target(&set.target)?;
                Ok(format!("{{% set {target}{filter} %}}{body}{{% endset %}}"))
            }
            Stmt::FilterBlock(block) => {
                let body = self.statements(&block.body)?;
                let filter = self.expression(&block.filter)?;
                let filter = filter.trim_start_matches('|');
                Ok(format!("{{% filter {filter} %}}{body}{{% endfilter %}}"))
            }
            Stmt::WithBlock(block) => unsupported(block.span()),
            Stmt::AutoEscape(block) => unsupported(block.span()),
            Stmt::Do(call) => unsupported(call.span()),
        }
    }

    /// The result lacks the first `{%`, so that it can also follow `{% el`.
    fn branches(&mut self, branches: &IfCond) -> Rewritten {
        let condition = self.expression_that_may_be_blank(&branches.expr)?;
        let variables_before = self.names.variable_count();
        let if_true = self.statements(&branches.true_body)?;
        let set_if_true = self.names.forget_variables_after(variables_before);
        let if_false = match &branches.false_body[..] {
            [Stmt::IfCond(next)] => format!("{{% el{}", self.branches(next)?),
            body => format!("{{% else %}}{}{{% endif %}}", self.statements(body)?),
        };
        for name in self.names.forget_variables_after(variables_before) {
            if set_if_true.contains(&name) {
                self.names.set_variable(&name);
            }
        }
        Ok(format!("if {condition} %}}{if_true}{if_false}"))
    }

    fn for_loop(&mut self, each: &ForLoop) -> Rewritten {
        let items = self.expression(&each.iter)?;
        let variables_before = self.names.variable_count();
        let target = self.target(&each.target)?;
        let condition = match &each.filter_expr {
            Some(condition) => format!(" if {}", self.expression_that_may_be_blank(condition)?),
            None => String::new(),
        };
        self.names.set_variable("loop");
        let body = self.statements(&each.body)?;
        self.names.forget_variables_after(variables_before);
        let if_empty = self.statements(&each.else_body)?;
        self.names.forget_variables_after(variables_before);
        Ok(format!(
            "{{% for {target} in {items}{condition} %}}{body}{{% else %}}{if_empty}{{% endfor %}}"
        ))
    }

    /// What `set` or `for` assigns to.
    fn target(&mut self, target: &Expr) -> Rewritten {
        let parts = match target {
            Expr::Var(variable) => return Ok(self.names.set_variable(variable.id)),
            Expr::GetAttr(member) if self.names.input_path(&member.expr).is_none() => {
                let namespace = self.expression(&member.expr)?;
                return Ok(format!("{namespace}.{}", member.name));
            }
            Expr::List(list) => &list.items,
            Expr::Tuple(tuple) => &tuple.items,
            _ => return Err(self.error_at(target.span(), "this cannot be assigned to")),
        };
        let parts: Result<Vec<String>, String> =
            parts.iter().map(|part| self.target(part)).collect();
        Ok(format!("({})", parts?.join(", ")))
    }

    pub fn error_at(&self, span: Span, problem: &str) -> String {
        self.error_at_offset(span.start_offset as usize, problem)
    }

    fn syntax_error(&self, error: &minijinja::Error) -> String {
        let offset = error.range().map_or(self.source.len(), |range| range.start);
        self.error_at_offset(offset, &format!("syntax error: {}", describe(error)))
    }

    fn error_at_offset(&self, offset: usize, problem: &str) -> String {
        let before = self.source.get(..offset).unwrap_or(self.source);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        format!("line {line}, column {column}: {problem}")
    }
}

fn check_size(source: &str, kind: TemplateKind) -> Result<(), String> {
    let is_expression = kind == TemplateKind::Condition;
    // A syntax error ends the count. The parser reports it.
    let tokens = machinery::tokenize(source, is_expression, Default::default());
    let names_and_operators = tokens.map_while(Result::ok).filter(|(token, _)| {
        !matches!(
            token,
            Token::Str(_) | Token::Int(_) | Token::Comma | Token::Colon
        )
    });
    if source.len() > MAX_SOURCE_BYTES || names_and_operators.count() > MAX_NAMES_AND_OPERATORS {
        return Err("the template is too long; a `values` table can take a long list".to_owned());
    }
    Ok(())
}

pub fn string_literal(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}
