//! What one instruction does to one place of one object. For a call, this is the paper's `callFlow`.

use cipherlint_ir::{Call, CallKind, Const, Op, Value, descriptor};

use super::models::Scope;
use super::objects::{ElementKey, Kind, Object};
use super::{Callee, Ctx, Flags, Follow, Note, Place, Solver};
use crate::eval::{Fact, FactSet, Facts, Function, Marks, ObjectId, Provenance, Shape};
use crate::index::is_platform;
use crate::library::{Expr, Model, Operand, Slot, Statement, Target};

/// Longer arrays keep their provenance but not their elements.
const MAX_KNOWN_ARRAY: i64 = 1024;
const MAX_SHIFTED_INDEX: i64 = 64;

pub(super) enum Effect {
    None,
    Replaces(Facts),
    /// These may be there, and so may what was before.
    Adds(Facts),
    /// As `Adds`, and earlier elements may now have any key.
    Shuffles(Facts),
    /// Code that is not in view may have added to the content.
    Blurs,
}

impl<'e> Solver<'e> {
    pub(super) fn effect(&mut self, ctx: Ctx, at: Value, id: ObjectId, place: Place) -> Effect {
        let graph = self.graph(ctx);
        let birth = self.birth(id);
        if birth == Some((ctx, at)) {
            return Effect::Replaces(match self.object(id) {
                Object::New(..) => self.at_birth(ctx, at, place),
                _ => self.as_found(id, place),
            });
        }
        let Op::Call(call) = graph.body.op(at) else { return self.own_effect(ctx, at, id, place) };
        if let Some(frame) = birth.and_then(|(born_in, _)| self.frame_towards(ctx, at, born_in)) {
            return Effect::Replaces(self.as_side_branch(1, |solver| solver.at_exit(frame, id, place)));
        }
        let link = graph.link(self.engine, at);
        // For an object from outside, the stores of the whole program stand in until a candidate needs more.
        if let Place::Field(field) = place
            && !self.effort.thorough
            && birth.is_none()
            && self.is_answered_by_stores(id)
            && self.is_reassigned(field)
        {
            let runs_own_code = link.model.is_none() && (link.method.is_some() || link.dispatches);
            return if runs_own_code { Effect::Adds(self.as_found(id, place)) } else { Effect::None };
        }
        let invokes = link.model.is_some_and(|model| !self.engine.library.model(model).invocations().is_empty());
        let frames = match (link.model.is_none() || invokes) && self.is_worth_entering(ctx, at, call, id, place) {
            true => self.frames_at(ctx, at, None),
            false => Vec::new(),
        };
        let is_native = |method| self.engine.program.method(method).access.has(cipherlint_ir::Access::NATIVE);
        if frames.is_empty() || link.method.is_some_and(is_native) {
            return self.own_effect(ctx, at, id, place);
        }
        let mut set = FactSet::default();
        for frame in frames {
            set.add_all(&self.at_exit(frame, id, place));
        }
        // A library may call its function no times.
        if invokes && place != Place::Content {
            match self.own_effect(ctx, at, id, place) {
                Effect::Replaces(facts) => return Effect::Replaces(facts),
                Effect::Adds(facts) => set.add_all(&facts),
                _ => {}
            }
        }
        Effect::Replaces(set.finish())
    }

    /// The effect of the instruction itself, without that of any body it calls.
    pub(super) fn own_effect(&mut self, ctx: Ctx, at: Value, id: ObjectId, place: Place) -> Effect {
        let graph = self.graph(ctx);
        let here = self.before(ctx, at);
        if self.is_note(id, place) && !matches!(self.own_effect(ctx, at, id, Place::Content), Effect::None) {
            return Effect::Replaces(Fact::constant(Shape::Null).into());
        }
        match (graph.body.op(at), place) {
            (Op::PutField { object, field, value }, Place::Field(wanted))
                if field.name == self.engine.program.field(wanted).name
                    && graph.field(self.engine, at) == Some(wanted) =>
            {
                if object.is_some_and(|object| !self.is_written(ctx, object, id)) {
                    return Effect::None;
                }
                let facts = self.value(ctx, *value);
                let facts = self.stepped(&facts, graph.site(at), Note::StoredIn(wanted));
                // A store through a choice of objects misses the others, unless they are read through that same choice.
                let reads_back = |user: &Value| matches!(graph.body.op(*user), Op::GetField { .. } | Op::Call(_));
                let may_miss = object.is_some_and(|object| {
                    matches!(graph.body.op(object), Op::Phi(_))
                        && !graph.users(object).iter().any(reads_back)
                        && self.value(ctx, object).len() > 1
                });
                if may_miss { Effect::Adds(facts) } else { Effect::Replaces(facts) }
            }
            (Op::ArrayStore { array, index, value }, Place::Content) if self.is_written(ctx, *array, id) => {
                Effect::Replaces(self.array_stored(ctx, at, id, [*array, *index, *value]))
            }
            (Op::ArrayStore { array, index, value }, Place::Element(key)) if self.is_written(ctx, *array, id) => {
                let index = self.value(ctx, *index);
                self.keyed(here, key, &index, |solver| solver.value(ctx, *value))
            }
            (Op::FillArray { array, data }, Place::Content) if self.is_written(ctx, *array, id) => Effect::Replaces(
                self.fact_at(graph.site(at), Shape::Array(data[..].into()), Provenance::Constant).into(),
            ),
            (Op::Unknown(operands), Place::Content) if operands.iter().any(|each| self.may_be(ctx, *each, id)) => {
                Effect::Blurs
            }
            (Op::Call(call), _) if !matches!(place, Place::Field(_)) => self.call_flow(ctx, at, call, id, place),
            _ => Effect::None,
        }
    }

    /// A write that may go to the object is taken to go there: a value wrongly kept would be a false alarm.
    fn is_written(&mut self, ctx: Ctx, target: Value, id: ObjectId) -> bool {
        let targets = self.objects_in(ctx, target, self.kind(id));
        let hits = targets.iter().any(|fact| fact.object() == Some(id));
        if hits && targets.iter().filter(|fact| fact.object().is_some()).count() > 1 {
            self.flags.add(Flags::IMPRECISE);
        }
        hits
    }

    fn array_stored(&mut self, ctx: Ctx, at: Value, id: ObjectId, [array, index, value]: [Value; 3]) -> Facts {
        let graph = self.graph(ctx);
        let literal = |at: &Value| match graph.body.op(*at) {
            Op::ArrayStore { array: same, index, value } if *same == array => {
                match (graph.body.op(*index), graph.body.op(*value)) {
                    (Op::Const(Const::Int(index)), Op::Const(Const::Int(number))) => {
                        Some((*at, *index as usize, *number, *value))
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        // An array's initialiser is a run of literal stores, which is applied at once.
        let run: Vec<_> = graph.effects(graph.block_of(at), at.0 + 1).iter().rev().map_while(literal).collect();
        if let Some(&(first, _, _, first_value)) = run.last() {
            let operands = vec![self.load(self.before(ctx, first), id, Place::Content), self.value(ctx, first_value)];
            let store_all = |shapes: &[&Shape]| {
                let mut units = shapes[0].units()?.to_vec();
                run.iter()
                    .rev()
                    .try_for_each(|(_, index, number, _)| units.get_mut(*index).map(|unit| *unit = *number))?;
                Some(Shape::Array(units.into()))
            };
            return self.combine(operands, |_| true, |shapes| store_all(shapes).unwrap_or(Shape::Opaque));
        }
        let here = self.before(ctx, at);
        let stored = self.data(here, value);
        if self.hides(&stored) {
            return stored;
        }
        let index = self.within(self.effort.condition_steps * 4, |solver| solver.data(here, index));
        let index = index.filter(|facts| !facts.is_empty()).unwrap_or_else(|| Fact::unknown().into());
        let old = self.load(here, id, Place::Content);
        let new = self.apply(Function::Store, vec![old, index, stored]);
        self.under_guards(ctx, at, new)
    }

    /// What a loop stores only when a secret says so, as a bit-by-bit decoder does, is as secret as that.
    fn under_guards(&mut self, ctx: Ctx, at: Value, facts: Facts) -> Facts {
        let Some(iteration) = self.iteration(ctx).filter(|iteration| iteration.number.is_none()) else { return facts };
        let graph = self.graph(ctx);
        let (block, summary) = (graph.block_of(at), graph.summary);
        let tests = summary.loops.exits(iteration.header).iter().map(|(from, _)| *from);
        let last_test = tests.filter(|test| summary.dominators.dominates(*test, block)).max();
        let inside =
            |next: &cipherlint_ir::BlockId| summary.dominators.dominates(*next, block) && *next != iteration.header;
        let top = last_test.and_then(|test| graph.body.block(test).successors().into_iter().find(inside));
        let guard = self.passes(ctx, block, top.unwrap_or(iteration.header)).unwrap_or(Provenance::Constant);
        match guard.is_guessable() || last_test == Some(block) {
            true => facts,
            false => Fact::new(Shape::Opaque, guard).into(),
        }
    }

    /// A store under `stored_keys`, as it affects the element `wanted`.
    fn keyed(
        &mut self,
        here: super::Point,
        wanted: ElementKey,
        stored_keys: &Facts,
        value: impl FnOnce(&mut Self) -> Facts,
    ) -> Effect {
        if wanted == ElementKey::Any {
            return Effect::Adds(value(self));
        }
        let identities =
            self.within(self.effort.condition_steps * 8, |solver| solver.read(here, stored_keys, Place::Identity));
        let keys = identities.map_or(vec![ElementKey::Any], |identities| self.element_keys(&identities));
        match keys[..] {
            [only] if only == wanted => Effect::Replaces(value(self)),
            _ if keys.contains(&wanted) || keys.contains(&ElementKey::Any) => Effect::Adds(value(self)),
            _ => Effect::None,
        }
    }

    /// What a place holds in an object that `at` has just made.
    pub(super) fn at_birth(&mut self, ctx: Ctx, at: Value, place: Place) -> Facts {
        let graph = self.graph(ctx);
        let site = graph.site(at);
        match (graph.body.op(at), place) {
            (_, Place::Identity) => self.fact_at(site, Shape::Instance(site), Provenance::Constant).into(),
            (Op::Lambda(lambda), Place::Capture(wanted, index)) if wanted == site => {
                self.value(ctx, lambda.captures[usize::from(index)])
            }
            (_, Place::Capture(..)) => self.nothing.clone(),
            (Op::New(_), Place::Field(field)) => self.initial_value(field).into(),
            (Op::NewArray { lengths, .. }, Place::Slot(Slot::SIZE)) => self.value(ctx, lengths[0]),
            (Op::NewArray { lengths, .. }, Place::Element(_)) if lengths.len() == 1 => {
                Fact::constant(Shape::Null).into()
            }
            (Op::NewArray { descriptor, lengths }, Place::Content) if descriptor.len() == 2 => {
                self.blank_array(ctx, at, lengths[0], descriptor)
            }
            (Op::Call(_), _) => {
                let mut set = FactSet::default();
                for callee in self.callees(ctx, at) {
                    if let Callee::Model(model) = callee {
                        set.add_all(&self.modelled_birth(ctx, at, model, place));
                    }
                }
                set.finish()
            }
            _ => self.unknown_at(site).into(),
        }
    }

    fn blank_array(&mut self, ctx: Ctx, at: Value, length: Value, descriptor: &str) -> Facts {
        let here = self.before(ctx, at);
        let lengths = self.within(self.effort.condition_steps * 2, |solver| solver.data(here, length));
        let length = match lengths.as_deref() {
            Some([first, others @ ..]) if others.iter().all(|other| other.shape == first.shape) => first.int(),
            // The table of a `switch` on an enum is sized by a call, and indexed only by what is known.
            _ => None,
        };
        let length = length
            .or((descriptor == "[I").then_some(MAX_KNOWN_ARRAY / 4))
            .filter(|length| (0..=MAX_KNOWN_ARRAY).contains(length));
        let shape = length.map_or(Shape::Opaque, |length| Shape::Array(vec![0; length as usize].into()));
        let blank = self.fact_at(self.site(ctx, at), shape, Provenance::Constant).marked(Marks::BLANK);
        self.unrefined(blank.into(), &[])
    }

    fn modelled_birth(&mut self, ctx: Ctx, at: Value, model: &'e Model, place: Place) -> Facts {
        let site = self.site(ctx, at);
        let computed = model.returns.as_ref().filter(|returns| matches!(returns, Expr::Apply(..) | Expr::Source(_)));
        let is_listed = |statement: &Statement| {
            statement.subject() == Some(Operand::Result) && concerns(statement, Place::Element(ElementKey::Any))
        };
        let before: Facts = match (computed, place) {
            (Some(returns), Place::Content) => {
                let mut facts = self.eval_content(Scope::at(ctx, at), returns);
                if !self.engine.options.refinements {
                    let given = self.eval_content(Scope::at(ctx, at), &Expr::Args);
                    facts = self.unrefined(facts, &given);
                }
                self.stepped(&facts, site, Note::Through)
            }
            (Some(_), Place::Slot(Slot::SIZE)) if !model.does.iter().any(|each| concerns(each, place)) => {
                let id = self.intern(Object::New(ctx, at));
                let content = self.load(super::Point { end: at.0 + 1, ..self.before(ctx, at) }, id, Place::Content);
                self.apply(Function::Length, vec![content])
            }
            (_, Place::Element(_)) if model.does.iter().any(is_listed) => Fact::constant(Shape::Null).into(),
            _ => self.unknown_at(site).into(),
        };
        match self
            .statements(Scope::at(ctx, at), model, place, |_, statement| statement.subject() == Some(Operand::Result))
        {
            Effect::Replaces(facts) => facts,
            Effect::Adds(facts) | Effect::Shuffles(facts) if matches!(place, Place::Slot(_)) => facts,
            Effect::Adds(facts) | Effect::Shuffles(facts) => FactSet::of(facts.iter().chain(before.iter()).cloned()),
            Effect::None | Effect::Blurs => before,
        }
    }

    fn call_flow(&mut self, ctx: Ctx, at: Value, call: &Call, id: ObjectId, place: Place) -> Effect {
        let link = self.graph(ctx).link(self.engine, at);
        let scope = Scope::at(ctx, at);
        let is_subject = |solver: &mut Self, statement: &Statement| match statement {
            Statement::Write(_, Target::AddBelow(..), _) => {
                solver.written_below(scope, statement).iter().any(|fact| fact.object() == Some(id))
            }
            _ => statement
                .subject()
                .and_then(|subject| solver.named(scope, subject))
                .is_some_and(|(value, _)| solver.is_written(ctx, value, id)),
        };
        if let Some(model) = link.model {
            return self.statements(scope, self.engine.library.model(model), place, is_subject);
        }
        let Some(operand) = call.args.iter().position(|arg| self.may_be(ctx, *arg, id)) else {
            return if place == Place::Content && self.may_fill_through_holder(ctx, at, call, id) {
                Effect::Blurs
            } else {
                Effect::None
            };
        };
        for callee in self.callees(ctx, at) {
            match callee {
                Callee::Body(_) => {}
                Callee::Model(model) => return self.statements(scope, model, place, is_subject),
                Callee::Unknown => return self.unmodelled_effect(scope, call, operand, id, place),
            }
        }
        Effect::None
    }

    /// Whether native code is handed a new object while the array lies in the heap, as a binding's structures are.
    fn may_fill_through_holder(&mut self, ctx: Ctx, at: Value, call: &Call, id: ObjectId) -> bool {
        let graph = self.graph(ctx);
        let is_native = |method| self.engine.program.method(method).access.has(cipherlint_ir::Access::NATIVE);
        graph.link(self.engine, at).method.is_some_and(is_native)
            && call.args.iter().any(|arg| matches!(graph.body.op(*arg), Op::New(_) | Op::Phi(_)))
            && matches!(self.object(id), Object::New(..))
            && self.escapes(id)
    }

    /// The objects inside its subject that a statement writes.
    pub(super) fn written_below(&mut self, scope: Scope, statement: &Statement) -> Facts {
        let Statement::Write(subject, Target::AddBelow(slot, _), _) = statement else { return self.nothing.clone() };
        let Some((value, _)) = self.named(scope, *subject) else { return self.nothing.clone() };
        let holders = self.value(scope.ctx, value);
        self.read(self.before(scope.ctx, scope.at), &holders, Place::Slot(*slot))
    }

    /// The object is operand number `operand` of a call with neither body nor model.
    fn unmodelled_effect(&mut self, scope: Scope, call: &Call, operand: usize, id: ObjectId, place: Place) -> Effect {
        let unknown: Facts = self.unknown_at(self.site(scope.ctx, scope.at)).into();
        let declared = self
            .named(scope, super::dispatch::operand_at(call, operand))
            .map_or(Kind::Any, |(_, declared)| Kind::of(declared));
        let is_receiver = operand == 0 && call.kind != CallKind::Static;
        if is_receiver && self.is_opaque_instance(id) && &*call.method.name != "<init>" {
            let is_setter =
                |slot| call.args.len() == 2 && call.method.name.strip_prefix("set").map(Slot::named) == Some(slot);
            return match place {
                Place::Slot(slot) if is_setter(slot) => Effect::Replaces(self.value(scope.ctx, call.args[1])),
                // The paper's third refinement: a void instance call replaces the content by its arguments.
                Place::Content if call.args.len() > 1 && descriptor::result(&call.method.descriptor) == "V" => {
                    let here = self.before(scope.ctx, scope.at);
                    let given = call.args[1..].iter().map(|arg| self.data(here, *arg)).collect();
                    Effect::Replaces(
                        self.apply(Function::Mix, given)
                            .iter()
                            .map(|fact| fact.clone().marked(Marks::GUESSED))
                            .collect(),
                    )
                }
                _ => Effect::None,
            };
        }
        // What is taken as a mere Object is only read, unless a function takes it: there the type was erased.
        let is_erased = call.kind == CallKind::Virtual && ["accept", "apply", "invoke"].contains(&&*call.method.name);
        match place {
            _ if !is_receiver && declared == Kind::Any && !is_erased => Effect::None,
            Place::Content if declared == Kind::Array => Effect::Replaces(unknown),
            Place::Content => Effect::Blurs,
            Place::Element(_) => Effect::Adds(unknown),
            Place::Slot(Slot::SIZE) => Effect::Replaces(unknown),
            _ => Effect::None,
        }
    }

    /// Runs a model's statements from last to first, those that `is_subject` accepts.
    fn statements(
        &mut self,
        scope: Scope,
        model: &'e Model,
        place: Place,
        is_subject: impl Fn(&mut Self, &Statement) -> bool,
    ) -> Effect {
        let mut added = FactSet::default();
        let mut shuffled = false;
        for statement in model.does.iter().rev().filter(|statement| concerns(statement, place)) {
            if !is_subject(self, statement) {
                continue;
            }
            match self.statement(scope, model, statement, place) {
                Effect::Replaces(facts) => {
                    added.add_all(&facts);
                    return Effect::Replaces(added.finish());
                }
                Effect::Adds(facts) => added.add_all(&facts),
                Effect::Shuffles(_) => shuffled = true,
                Effect::None | Effect::Blurs => {}
            }
        }
        match (shuffled, added.is_empty()) {
            (true, _) => Effect::Shuffles(added.finish()),
            (false, false) => Effect::Adds(added.finish()),
            (false, true) => Effect::None,
        }
    }

    fn statement(&mut self, scope: Scope, model: &'e Model, statement: &'e Statement, place: Place) -> Effect {
        let here = self.before(scope.ctx, scope.at);
        let (subject, target, value) = match (statement, place) {
            (Statement::Write(subject, target, value), _) => (*subject, target, value),
            (Statement::Clear(_), Place::Slot(_)) => return Effect::Replaces(Fact::constant(Shape::Int(0)).into()),
            (Statement::Clear(_), _) => return Effect::Replaces(Fact::constant(Shape::Null).into()),
            _ => return Effect::Shuffles(self.nothing.clone()),
        };
        match (target, place) {
            (Target::Content, _) => {
                let facts = self.eval_content(scope, value);
                Effect::Replaces(self.stepped(&facts, self.site(scope.ctx, scope.at), Note::Through))
            }
            (Target::Slot(_), _) => Effect::Replaces(self.eval(scope, value)),
            (Target::AddToSlot(_) | Target::AddBelow(..), _) => Effect::Adds(self.eval(scope, value)),
            (Target::CopyElements, _) => {
                let sources = self.eval(scope, value);
                let facts = self.read(here, &sources, place);
                if matches!(place, Place::Slot(_)) { Effect::Replaces(facts) } else { Effect::Adds(facts) }
            }
            (Target::AnyElement, Place::Element(ElementKey::Index(..0))) => Effect::None,
            (Target::AnyElement, Place::Element(key)) => {
                // A model that shifts indices could do so for ever around a cycle.
                let key = if let ElementKey::Index(index @ 0..=MAX_SHIFTED_INDEX) = key { Some(index) } else { None };
                Effect::Adds(self.eval(Scope { key, ..scope }, value))
            }
            (Target::Element(key), Place::Element(wanted)) => {
                let key = self.eval(scope, key);
                self.keyed(here, wanted, &key, |solver| solver.eval(scope, value))
            }
            (Target::Append, _) => {
                let is_fresh = subject == Operand::Result || model.does.contains(&Statement::Clear(subject));
                self.appended(scope, (!is_fresh).then_some(subject), value, place)
            }
            _ => Effect::Replaces(Fact::unknown().into()),
        }
    }

    /// `list` is `None` if it starts empty.
    fn appended(&mut self, scope: Scope, list: Option<Operand>, value: &'e Expr, place: Place) -> Effect {
        let here = self.before(scope.ctx, scope.at);
        let values = self.spread(scope, std::slice::from_ref(value));
        let after = |solver: &mut Self, count: usize| {
            let count: Facts = Fact::constant(Shape::Int(count as i64)).into();
            let Some((list, _)) = list.and_then(|list| solver.named(scope, list)) else { return count };
            let size = solver.within(solver.effort.condition_steps * 8, |solver| {
                let lists = solver.value(scope.ctx, list);
                let size = solver.read(here, &lists, Place::Slot(Slot::SIZE));
                solver.read(here, &size, Place::Content)
            });
            solver.apply(Function::Add, vec![size.unwrap_or_else(|| Fact::unknown().into()), count])
        };
        let Place::Element(wanted) = place else { return Effect::Replaces(after(self, values.len())) };
        let mut added = FactSet::default();
        for (offset, value) in values.into_iter().enumerate() {
            let index = if wanted == ElementKey::Any { self.nothing.clone() } else { after(self, offset) };
            match self.keyed(here, wanted, &index, |solver| solver.eval(scope, value)) {
                Effect::Adds(facts) => added.add_all(&facts),
                Effect::None => {}
                other => return other,
            }
        }
        Effect::Adds(added.finish())
    }

    /// Whether a call can change the place. Beyond the calls that are handed the object, this is a judgement of
    /// cost: it enters, within an allowance, those that are handed something that may hold it, or lie close by.
    fn is_worth_entering(&mut self, ctx: Ctx, at: Value, call: &Call, id: ObjectId, place: Place) -> bool {
        let link = self.graph(ctx).link(self.engine, at);
        if let Place::Field(field) = place
            && !self.is_reassigned(field)
        {
            return &*call.method.name == "<init>" && self.may_be(ctx, call.args[0], id);
        }
        let is_made = matches!(self.object(id), Object::New(..));

        if link.model.is_none() && call.args.iter().any(|arg| self.may_be(ctx, *arg, id)) {
            return true;
        }
        let is_reachable = if is_made { self.escapes(id) } else { self.effort.thorough };
        if !is_reachable || link.method.is_none() && !link.dispatches && link.model.is_none() {
            return false;
        }
        let nest = |class: &str| class.split('$').next().unwrap_or_default().to_owned();
        let program = self.engine.program;
        let (base, _) = self.path_of(id);
        let holder = match (self.object(base), place) {
            (Object::Stored(field), _) | (Object::Statics, Place::Field(field)) => Some(field.class),
            _ => None,
        };
        let is_close = [holder, Some(self.code(ctx).method().class)]
            .into_iter()
            .flatten()
            .any(|class| nest(&program.class(class).name) == nest(&call.method.owner));
        let may_hold = |solver: &mut Self, arg: &Value| {
            solver.objects_in(ctx, *arg, Kind::Any).iter().filter_map(Fact::object).any(|other| {
                match solver.object(other) {
                    Object::New(..) => true,
                    _ => solver.path_of(other).0 == base || is_made && !is_platform(&call.method.owner),
                }
            })
        };
        if !(is_close && (is_made || holder.is_some()) || call.args.iter().any(|arg| may_hold(self, arg))) {
            return false;
        }
        if self.speculations_left == 0 {
            self.flags.add(Flags::IMPRECISE);
            return false;
        }
        self.speculations_left -= 1;
        true
    }

    /// Whether code that is not handed the object could still reach it.
    fn escapes(&mut self, id: ObjectId) -> bool {
        if let Some(known) = *self.escape_note(id) {
            return known;
        }
        let Object::New(ctx, value) = self.object(id) else { return true };
        *self.escape_note(id) = Some(true);
        let escapes = self.uses(ctx, value, Follow::UntilStored).is_stored;
        *self.escape_note(id) = Some(escapes);
        escapes
    }
}

/// Whether the statement writes that sort of place.
fn concerns(statement: &Statement, place: Place) -> bool {
    let is_element = matches!(place, Place::Element(_));
    match statement {
        Statement::Write(_, Target::Content, _) => place == Place::Content,
        Statement::Write(_, Target::Slot(slot) | Target::AddToSlot(slot) | Target::AddBelow(_, slot), _) => {
            place == Place::Slot(*slot)
        }
        Statement::Write(_, Target::Element(_), _) | Statement::Shuffle(_) => is_element,
        Statement::Write(..) | Statement::Clear(_) => is_element || place == Place::Slot(Slot::SIZE),
        Statement::Require(_) | Statement::Invoke(_) => false,
    }
}
