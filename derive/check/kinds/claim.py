"""What every kind of claim has."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from derive.check.finding import Expected, Finding
from derive.formats import Contents
from derive.formats.study.schema import Texts
from derive.formats.study.tables import Table, before


class Claim(Table):
    """A subclass adds its own keys as fields."""

    #: The keys that only this kind has, and what a tally calls claims of this kind.
    keys: ClassVar[tuple[str, ...]]
    plural: ClassVar[str]

    id: Annotated[str, before(lambda value: str(value) if type(value) is int else value)]
    expect: Expected = "holds"
    note: str = ""
    at: dict[str, Any] = {}
    assume: Texts = []
    where: dict[str, Any] = {}
    over: dict[str, list[Any]] = {}

    @abstractmethod
    def statement(self, study: Contents) -> str:
        """What is claimed, in words. This refuses whatever cannot be read, and solves nothing."""

    @abstractmethod
    def check(self, study: Contents) -> Finding: ...

    @abstractmethod
    def is_about(self, study: Contents, model: str) -> bool: ...


class ModelClaim(Claim):
    model: str | None = None

    def is_about(self, study: Contents, model: str) -> bool:
        return self.model == model or len(study.instances) == 1


class MeasureClaim(ModelClaim):
    measure: str


class Comparison(Claim):
    by: str
    prefer: Literal["lowest", "highest"] | None = None
