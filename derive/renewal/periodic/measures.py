"""What the measures need of a chain with periodic tests."""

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
        self.transforms: dict[Ratio, Reward] = {}

    def mean(self, reward: Reward) -> Ratio:
        return value_of(Question("mean", self.system, self.system.reward(reward)))

    @cached_property
    def _killed(self) -> System:
        return System(self.chain.killed(Ratio.of(self.discount)))

    def transform(self, reward: Reward) -> Ratio:
        if value := value_of(Question("total", self._killed, self._killed.reward(reward))):
            self.transforms[value] = reward
        return value

    def take_out(self, transform: Ratio, time: Ratio) -> tuple[Ratio, Ratio]:
        """Its own part of a sum of transforms, each as it is or divided by the variable: at a time. And the rest."""
        found = ZERO
        for own, reward in self.transforms.items():
            if weight := transform.partial(own.atoms[0]):
                transform -= weight * own
                question = Question("point", self.system, self.system.reward(reward), time)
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
