"""What the solver objects of both interfaces share: the persistent calls, and the last answer.

Every solve finds changes of data by itself, so the calls that report those have nothing to do.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from pyomo.core import Suffix, Var

from hitchcock.plugin.loader import Loader
from hitchcock.translators.reader.pyomo_compat import NoSolutionError, add_term, members, setting

if TYPE_CHECKING:
    from hitchcock.backends.core.run import Run
    from hitchcock.plugin.instance import Instance
    from hitchcock.plugin.outcome import Outcome


class Persistent:
    """The calls of Pyomo's new interface, of `appsi`, and of the classic persistent solvers."""

    name = "hitchcock"
    config: Any
    _instance: Instance | None = None

    @classmethod
    @cache
    def named(cls, name: str) -> Any:
        """A factory calls a class without the name, which frameworks then look up in tables."""
        return cls if name == cls.name else type(cls.__name__, (cls,), {"name": name, "_base": cls})

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the settings, and no model."""
        state = self.__dict__ | {"_instance": None}
        return _unpickled, (getattr(self, "_base", type(self)), type(self).name), state

    def is_persistent(self) -> bool:
        return True

    def reset(self) -> None:
        """Forget the model, and so free the memory that solving it again would use."""
        self._instance = None

    # The model

    def set_instance(self, model: Any, **_: Any) -> None:
        from hitchcock.plugin.instance import Instance

        self._instance = Instance(model, keeps_alive=True)
        self._instance.components.scan(model)
        for variables in map(members, model.component_objects(Var)):
            self._instance.declared.update(zip(map(id, variables), variables))

    def has_instance(self) -> bool:
        return self._instance is not None and self._instance.model is not None

    def _current(self) -> Instance:
        if self._instance is None or self._instance.model is None:
            raise RuntimeError("There is no model yet. Call set_instance(model) or solve(model).")
        return self._instance

    def _solve(self, model: Any, run: Run, config: Any, has_mip_start: bool) -> Outcome:
        """None stands for the model of `set_instance`."""
        if model is not None and (self._instance is None or self._instance.model is not model):
            from hitchcock.plugin.instance import Instance

            self._instance = Instance(model)
        return self._prepared(config, trusts_calls=model is None).solve(run, has_mip_start)

    def _prepared(self, config: Any, trusts_calls: bool) -> Instance:
        instance, updates = self._current(), config["auto_updates"]
        instance.components.prepare(
            setting(updates, "check_for_new_or_removed_constraints"),
            setting(updates, "check_for_new_objective"),
            trusts_calls,
        )
        return instance

    def update(self, timer: Any = None) -> None:
        instance = self._prepared(self.config, trusts_calls=False)
        instance.components.scan(instance.model)

    @property
    def update_config(self) -> Any:
        return self.config.auto_updates

    def set_objective(self, obj: Any) -> None:
        instance = self._current()
        instance.components.set_objective(obj, instance.model)

    def add_constraints(self, cons: Iterable[Any]) -> None:
        instance = self._current()
        instance.components.add(cons, instance.model)

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        self._current().components.remove(cons, is_lasting=False)

    def add_constraint(self, con: Any) -> None:
        self.add_constraints([con])

    def remove_constraint(self, con: Any) -> None:
        self._current().components.remove([con], is_lasting=True)

    def add_sos_constraint(self, con: Any) -> None:
        """Until it is removed, a solve needs a fallback that takes SOS sets."""
        from hitchcock.translators.reader.components import SOS_SETS

        instance = self._current()
        instance.components.add([con], instance.model, SOS_SETS)

    def remove_sos_constraint(self, con: Any) -> None:
        from hitchcock.translators.reader.components import SOS_SETS

        self._current().components.remove([con], is_lasting=True, kinds=SOS_SETS)

    def add_column(
        self,
        model: Any,
        var: Any,
        obj_coef: Any,
        constraints: Sequence[Any],
        coefficients: Sequence[Any],
    ) -> None:
        """Add a new variable's terms to the model's own objective and constraints."""
        from hitchcock.plugin.components import lineage

        instance = self._current()
        if model is not instance.model:
            raise RuntimeError("The model must be the same as the one given to set_instance.")
        if lineage(var)[-1] is not lineage(model)[-1]:
            raise RuntimeError(f"'{var.name}' must be attached to the solver model.")
        if id(var) in instance.declared:
            raise RuntimeError(f"'{var.name}' must not have been already added to the solver.")
        if len(constraints) != len(coefficients):
            raise RuntimeError("The constraints and the coefficients must be of equal length.")
        if hasattr(obj_coef, "is_fixed") or obj_coef != 0:
            if (objective := instance.components.objective()) is None or not objective.active:
                self.update()
            if (objective := instance.components.objective()) is None:
                raise RuntimeError(f"'{var.name}' has a cost, but the model has no objective.")
            objective.expr = objective.expr + obj_coef * var
        for row, coefficient in zip(constraints, coefficients):
            add_term(row, coefficient, var)
        self.add_var(var)

    def add_var(self, var: Any) -> None:
        self._current().declared[id(var)] = var

    def remove_var(self, var: Any) -> None:
        self._current().declared.pop(id(var), None)

    def add_block(self, block: Any) -> None:
        instance = self._current()
        instance.components.add_block(block, instance.model)

    def remove_block(self, block: Any) -> None:
        self._current().components.remove_block(block)

    def _needs_nothing(self, *_: Any, **__: Any) -> None:
        """The next solve finds this change by itself."""
        self._current()

    add_variables = remove_variables = update_variables = update_var = _needs_nothing
    add_parameters = remove_parameters = update_parameters = _needs_nothing
    add_params = remove_params = update_params = _needs_nothing

    # The last answer

    def _loader(self) -> Loader:
        if self._instance is None or (outcome := self._instance.last_outcome()) is None:
            raise NoSolutionError(f"{NoSolutionError.default_message} Call solve first.")
        return Loader(outcome)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._loader().load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_duals(cons_to_load)

    def get_slacks(self, cons_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_slacks(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_reduced_costs(vars_to_load)

    _load_vars, _get_primals = load_vars, get_primals
    _get_duals, _get_reduced_costs = get_duals, get_reduced_costs

    def load_duals(self, cons_to_load: Sequence[Any] | None = None) -> None:
        self._fill("dual", self.get_duals(cons_to_load))

    def load_slacks(self, cons_to_load: Sequence[Any] | None = None) -> None:
        self._fill("slack", self.get_slacks(cons_to_load))

    def load_rc(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._fill("rc", self.get_reduced_costs(vars_to_load))

    def _fill(self, name: str, values: Mapping[Any, float]) -> None:
        """As with the classic persistent solvers, the suffix is made if there is none."""
        if not hasattr(model := self._current().model, name):
            setattr(model, name, Suffix(direction=Suffix.IMPORT))
        getattr(model, name).update(values.items())


def _unpickled(base: Any, name: str) -> Any:
    return object.__new__(base.named(name))
