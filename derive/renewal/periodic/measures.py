"""What the measures need of a chain with periodic tests."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from derive.algebra import INFINITY, ZERO, Ratio, Value
from derive.model.chain import Chain, Reward
from derive.renewal.periodic.atom import MOMENT, value_of
from derive.renewal.periodic.system import Question, System


class Tested:
    """Transforms are in the variable `discount`."""

    def __init__(self, chain: Chain, discount: str) -> None:
        self.chain, self.discount, self.system = chain, discount, System(chain)
        # The reward of each transform that has been given out.
        self.transforms: dict[Ratio, tuple[System, Reward]] = {}

    @cached_property
    def _by_instants(self) -> Tested:
        chain = self.chain.by_instants(self.chain.down)
        return self if chain is self.chain else Tested(chain, self.discount)

    def _counted(self, reward: Reward) -> tuple[Tested, Reward]:
        """Failures are counted across whole instants. A user's reward on the same transitions is earned by each."""
        return (
            (self._by_instants, self._by_instants.chain.failures) if reward is self.chain.failures else (self, reward)
        )

    def mean(self, reward: Reward) -> Ratio:
        own, reward = self._counted(reward)
        return value_of(Question("mean", own.system, own.system.reward(reward)))

    @cached_property
    def _killed(self) -> System:
        return System(self.chain.killed(Ratio.of(self.discount)))

    def transform(self, reward: Reward) -> Ratio:
        own, reward = self._counted(reward)
        if value := value_of(Question("total", own._killed, own._killed.reward(reward))):
            self.transforms[value] = own.system, reward
        return value

    def take_out(self, transform: Ratio, time: Ratio) -> tuple[Ratio, Ratio]:
        """Its own part of a sum of transforms, each as it is or divided by the variable: at a time. And the rest."""
        found = ZERO
        for own, (system, reward) in self.transforms.items():
            if weight := transform.partial(own.atoms[0]):
                transform -= weight * own
                question = Question("point", system, system.reward(reward), time)
                if self.discount in weight.parameters:
                    weight, question = weight * Ratio.of(self.discount), replace(question, kind="accrued")
                found += weight * value_of(question)
        return found, transform

    def moment(self, order: int) -> Value:
        """Of the time until a chain that is stopped in its down states gets there."""
        chain, question = self.chain, Question("total", self.system, self.system.reward(self.chain.up_time))
        if question.is_endless:
            return INFINITY
        if order == 1:
            return value_of(question)
        # E[T**k] is k times the (k − 1)th derivative of the reliability's transform by −s.
        system = System(chain.killed(Ratio.of(MOMENT)).stopped(chain.down))
        slope = value_of(Question("total", system, system.reward(chain.up_time)), ((MOMENT, order - 1),))
        return slope * (order if order % 2 else -order)
