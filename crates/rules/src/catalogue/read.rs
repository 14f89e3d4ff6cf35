//! Checks rule files and adds them to the catalogue. Every mistake is reported with its line.

use std::sync::Arc;

use cipherlint_flow::library::{Expr, MethodPattern, Operand, internal_name};
use cipherlint_model::RuleInfo;

use super::flows::Flows;
use super::schema::{self, File, Patterns, Text};
use super::syntax::Origin;
use super::{Catalogue, CatalogueError, Override, OverrideTest, Sink, Test, Verifier};

pub(super) type Checked<T> = Result<T, CatalogueError>;

impl Origin {
    pub(super) fn patterns(&self, written: &Patterns) -> Checked<Vec<MethodPattern>> {
        let mut patterns = Vec::new();
        for text in &written.value.0 {
            patterns.extend(MethodPattern::parse(text).map_err(|cause| self.error(written.at, cause))?);
        }
        Ok(patterns)
    }

    /// The index finds watched calls by their class and whole name.
    pub(super) fn whole_names(&self, written: &Patterns) -> Checked<Vec<MethodPattern>> {
        let patterns = self.patterns(written)?;
        match patterns.iter().any(|pattern| pattern.is_prefix || pattern.is_package()) {
            true => Err(self.error(written.at, "a watched method needs its whole name, with no `*`")),
            false => Ok(patterns),
        }
    }

    pub(super) fn expr(&self, written: &Option<Text>) -> Checked<Option<Expr>> {
        written.as_ref().map(|text| Expr::parse(&text.value).map_err(|cause| self.error(text.at, cause))).transpose()
    }

    fn unknown<'n>(&self, what: &str, name: &Text, known: impl Iterator<Item = &'n String>) -> CatalogueError {
        let nearest = known.min_by_key(|each| (strsim::levenshtein(each, &name.value), *each));
        let hint = nearest.map_or(String::new(), |nearest| format!("; the nearest is `{nearest}`"));
        self.error(name.at, format!("there is no {what} `{}`{hint}", name.value))
    }
}

impl Catalogue {
    /// The files may refer to each other in any order.
    pub(super) fn add_files(&mut self, files: Vec<(Origin, File)>) -> Checked<()> {
        let (origins, mut files): (Vec<Origin>, Vec<File>) = files.into_iter().unzip();
        for (origin, file) in origins.iter().zip(&mut files) {
            Flows::take_from(file).add_to(&mut self.library, origin)?;
            std::mem::take(&mut file.rule).into_iter().try_for_each(|rule| self.add_rule(origin, rule))?;
            self.add_knowledge(origin, file)?;
        }
        for (origin, file) in origins.iter().zip(&mut files) {
            std::mem::take(&mut file.verifier).into_iter().try_for_each(|each| self.add_verifier(origin, each))?;
        }
        for (origin, file) in origins.iter().zip(files) {
            file.sink.into_iter().try_for_each(|sink| self.add_sink(origin, sink))?;
            file.overrides.into_iter().try_for_each(|each| self.add_override(origin, each))?;
        }
        Ok(())
    }

    fn add_rule(&mut self, origin: &Origin, rule: schema::Rule) -> Checked<()> {
        let (at, id) = (rule.id.at, rule.id.value);
        if id.is_empty() || !id.chars().all(|each| each.is_ascii_alphanumeric() || "-_.".contains(each)) {
            return Err(origin.error(at, "a rule's id is made of letters, digits and `-`"));
        }
        if self.rule(&id).is_some() {
            return Err(origin.error(at, format!("there is already a rule `{id}`")));
        }
        self.paper_severities.extend(rule.paper_severity.map(|severity| (id.clone(), severity)));
        let schema::Rule { title, cwe, severity, profile, what, why, fix, bad, good, references, .. } = rule;
        self.rules.push(RuleInfo { id, title, cwe, severity, profile, what, why, fix, bad, good, references });
        Ok(())
    }

    fn add_knowledge(&mut self, origin: &Origin, file: &mut File) -> Checked<()> {
        for (name, patterns) in &file.calls {
            self.groups.entry(name.clone()).or_default().extend(origin.patterns(patterns)?);
        }
        self.algorithms.extend(std::mem::take(&mut file.algorithm), std::mem::take(&mut file.aliases));
        self.prescribed.append(&mut file.prescribed);
        Ok(())
    }

    fn known_rule(&self, origin: &Origin, id: Text) -> Checked<String> {
        match self.rule(&id.value) {
            Some(_) => Ok(id.value),
            None => Err(origin.unknown("rule", &id, self.rules.iter().map(|rule| &rule.id))),
        }
    }

    fn add_verifier(&mut self, origin: &Origin, written: schema::Verifier) -> Checked<()> {
        let schema::Verifier { name, test, rule, subject, message, severity, limit, values } = written;
        let mistake = match test {
            _ if self.verifiers.contains_key(&name.value) => Some("there is already a verifier of this name"),
            Test::Below if limit.is_none() => Some("the test `below` needs a `limit`"),
            Test::Matches | Test::InstanceOf if values.is_empty() => Some("this test needs `values`"),
            Test::Predictable if message.as_ref().is_some_and(|text| text.contains("{value}")) => {
                Some("the message would show a secret: take `{value}` out")
            }
            _ => None,
        };
        if let Some(mistake) = mistake {
            return Err(origin.error(name.at, mistake));
        }
        let (rule, limit) = (self.known_rule(origin, rule)?, limit.unwrap_or(0));
        self.verifiers.insert(name.value, Arc::new(Verifier { test, rule, subject, message, severity, limit, values }));
        Ok(())
    }

    fn add_sink(&mut self, origin: &Origin, sink: schema::Sink) -> Checked<()> {
        let at = sink.check.at;
        let verifier = self.verifiers.get(&sink.check.value).cloned();
        let verifier = verifier.ok_or_else(|| origin.unknown("verifier", &sink.check, self.verifiers.keys()))?;
        let ((Some(written), None) | (None, Some(written))) = (&sink.method, &sink.field) else {
            return Err(origin.error(at, "a sink has either `method` or `field`"));
        };
        if verifier.test.needs_value() && sink.value.is_none() {
            return Err(origin.error(at, "this check needs a `value`, such as `arg0`"));
        }
        if let Some(group) = sink.unless_given_to.as_ref().filter(|group| !self.groups.contains_key(&group.value)) {
            return Err(origin.unknown("group of calls", group, self.groups.keys()));
        }
        let patterns = origin.whole_names(written)?;
        let value = origin.expr(&sink.value)?;
        if let (Some(Expr::Operand(Operand::Arg(index))), Some(text)) = (&value, &sink.value)
            && patterns.iter().any(|pattern| pattern.arity().is_some_and(|arity| arity <= usize::from(*index)))
        {
            return Err(origin.error(text.at, format!("the method has no `arg{index}`; arguments count from 0")));
        }
        self.watched.push(Sink {
            id: format!("{}:{}", origin.path, origin.line(written.at)),
            is_field: sink.field.is_some(),
            algorithm: origin.expr(&sink.algorithm)?,
            store: origin.expr(&sink.store)?,
            when: origin.expr(&sink.when)?,
            unless_later: origin.expr(&sink.unless_later)?,
            unless_given_to: sink.unless_given_to.map(|group| group.value),
            unless_in: sink.unless_in.map(|package| format!("/{}/", internal_name(&package))),
            paper_severity: sink.paper_severity,
            patterns,
            verifier,
            value,
        });
        // An API that is watched for what it reads does not write it.
        sink.method.into_iter().for_each(|written| self.library.add_last_resort(written.value.0));
        Ok(())
    }

    fn add_override(&mut self, origin: &Origin, written: schema::Override) -> Checked<()> {
        let schema::Override { method, test, rule, message, severity, calls } = written;
        if (test == OverrideTest::Calls) != calls.is_some() {
            return Err(origin.error(method.at, "the test `calls` and the key `calls` go together"));
        }
        self.overrides.push(Override {
            id: format!("{}:{}", origin.path, origin.line(method.at)),
            patterns: origin.whole_names(&method)?,
            rule: self.known_rule(origin, rule)?,
            calls: calls.map(|calls| origin.patterns(&calls)).transpose()?.unwrap_or_default(),
            test,
            message,
            severity,
        });
        Ok(())
    }
}
