//! Infers a generic call's type arguments by matching parameters against what is passed. It looks at one call at a
//! time, and what that does not settle stays unknown.

use std::sync::Arc;

use super::*;

pub struct Inference<'a> {
    resolver: Resolver<'a>,
    variables: Vec<(Arc<TypeVariable>, Option<Type>)>,
}

impl<'a> Inference<'a> {
    /// `given` are the explicit type arguments, if any.
    pub fn new(
        resolver: Resolver<'a>,
        variables: impl Iterator<Item = Arc<TypeVariable>>,
        given: &[Type],
    ) -> Inference<'a> {
        let variables = variables.enumerate().map(|(index, variable)| (variable, given.get(index).cloned()));
        Inference { resolver, variables: variables.collect() }
    }

    pub fn is_needed(&self) -> bool {
        !self.variables.is_empty()
    }

    /// Learns from a value of type `actual` that is passed as `formal`.
    pub fn passed(&mut self, formal: &Type, actual: &Type) {
        self.unify(formal, actual, true);
    }

    /// Learns from the type that the result is assigned to, where the arguments have not decided.
    pub fn expected(&mut self, result: &Type, target: &Type) {
        let seen_as = || self.resolver.as_super(result, target.class_name()?);
        let result = if matches!(result, Type::Class(_)) { seen_as() } else { Some(result.clone()) };
        if let Some(result) = result.filter(|_| self.is_needed() && target.primitive().is_none()) {
            self.unify(&result, target, false);
        }
    }

    fn unify(&mut self, formal: &Type, actual: &Type, may_widen: bool) {
        // As a type argument, `Object` is most often a wildcard, which says nothing.
        let is_wildcard = !may_widen && matches!(actual, Type::Class(_)) && actual.is(OBJECT);
        if matches!(actual, Type::Unknown | Type::Null) || actual.is_void() || is_wildcard || !self.is_needed() {
            return;
        }
        match formal {
            Type::Variable(variable) => {
                let Some((_, value)) = self.variables.iter_mut().find(|each| each.0.id == variable.id) else { return };
                let actual = actual.boxed();
                match value {
                    Some(known) if may_widen => *known = self.resolver.common_supertype(known, &actual),

                    Some(_) => {}
                    None => {
                        *value = Some(actual.clone());
                        self.unify(&variable.bounds[0], &actual, false);
                    }
                }
            }
            Type::Array(element) => {
                actual.element().into_iter().for_each(|actual| self.unify(element, actual, may_widen))
            }
            Type::Class(class) if !class.arguments.is_empty() => {
                let Some(actual) = self.resolver.as_super(actual, &class.name) else { return };
                class
                    .arguments
                    .iter()
                    .zip(actual.arguments())
                    .for_each(|(formal, actual)| self.unify(formal, actual, false));
            }
            _ => {}
        }
    }

    /// `ty` with what is known so far.
    pub fn apply(&self, ty: &Type) -> Type {
        let value = |(variable, value): &(Arc<TypeVariable>, Option<Type>)| {
            let bound = || Some(variable.bounds[0].erased()).filter(|bound| !bound.is(OBJECT));
            (variable.id, value.clone().or_else(bound).unwrap_or_default())
        };
        ty.substitute(&self.variables.iter().map(value).collect::<Bindings>())
    }
}
