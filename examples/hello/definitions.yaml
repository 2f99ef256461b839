# yaml-language-server: $schema=../../schemas/definitions.json
skills:
  greeting:
    instructions: Greet the team by name, and keep it short.
configs:
  team:
    content: Platform
