# yaml-language-server: $schema=../../schemas/task.json
# longhaul run -f examples/coding-agent/task.yaml --repo .
agent: claude
instructions: Find the least tested module, add one useful test, and hand in a short report.
auto_accept: true
max_cost_usd: 2
output_policy: named
output_names: [report]
