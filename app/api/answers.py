"""The shapes of the replies to queries, for the OpenAPI document."""

from pydantic import Field

from app.api.problems import Problem
from app.api.replies import Reply


class Answer(Reply):
    revision: int
    skipped: list[str] = Field([], description="With `skip_missing`: the ids left out.")


class Bounds(Reply):
    lower: float | None = Field(
        description="The truth is at least this. Null if no theorem applies."
    )
    upper: float | None


class ValueReply(Answer, Bounds):
    value: float


class MarginalReply(Answer, Bounds):
    marginal: float


class Pick(Reply):
    id: str
    gain: float


class MarginalsReply(Answer):
    items: list[Pick]


class ChosenSet(Bounds):
    items: list[Pick] = Field(description="In order of picking. The gains add up to `value`.")
    value: float


class BestSetReply(Answer, ChosenSet):
    optimal: bool | None = Field(None, description="From `exact`: whether it proved the set best.")
    optimum_at_most: float | None = Field(None, description="With `certify`.")


class AgentSet(ChosenSet):
    id: str


class WelfareReply(Answer):
    agents: list[AgentSet]
    welfare: float
    optimum_at_most: float | None = Field(None, description="With `certify`.")


class BatchReply(Reply):
    results: list[
        ValueReply | MarginalReply | MarginalsReply | BestSetReply | WelfareReply | Problem
    ]
    revision: int
