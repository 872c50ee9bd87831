"""Runs a graph whose one tool is under auth0-ai-langchain's protection, and resumes it after each interrupt."""

import asyncio
import json

from dialogue import auth0_options, hear, say

from ai_terms import REFUSALS, KeepingStore, code_of, terms_of
from auth0_ai_langchain.async_authorization import get_async_authorization_credentials
from auth0_ai_langchain.auth0_ai import Auth0AI
from langchain_core.messages import AIMessage
from langchain_core.tools import tool
from langgraph.checkpoint.memory import MemorySaver
from langgraph.graph import START, MessagesState, StateGraph
from langgraph.prebuilt import ToolNode

job = hear()


@tool
async def buy(quantity: int) -> str:
    """Buys shares. Here it only gives back the tokens that it would do that with."""
    return json.dumps(get_async_authorization_credentials())


def build_graph():
    store = {"store": KeepingStore()} if job.get("keeping_store") else {}
    protect = Auth0AI(auth0_options(job)).with_async_authorization(**terms_of(job), **store)
    graph = StateGraph(MessagesState)
    graph.add_node("tools", ToolNode([protect(buy)], handle_tool_errors=False))
    graph.add_edge(START, "tools")
    return graph.compile(checkpointer=MemorySaver())


async def run():
    graph, thread = build_graph(), {"configurable": {"thread_id": "thread"}}
    # What a model would have said.
    call = AIMessage("", tool_calls=[{"id": "call", "name": "buy", "args": {"quantity": 10}}])
    state = await graph.ainvoke({"messages": [call]}, thread)
    while "__interrupt__" in state:
        interrupt = state["__interrupt__"][0].value
        say(waiting=interrupt["code"], request=interrupt["_request"]["id"])
        await asyncio.sleep(job.get("pause", interrupt["_request"]["interval"]))
        state = await graph.ainvoke(None, thread)
    return json.loads(state["messages"][-1].content)


try:
    say(tokens=asyncio.run(run()))
except REFUSALS as refusal:
    say(error=code_of(refusal))
