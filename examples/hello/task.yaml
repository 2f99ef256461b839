# yaml-language-server: $schema=../../schemas/task.json
name: Say hello
agent: shell
skills: [greeting]
configs: [team]
instructions: |
  # The brief holds the skills and configs that the task asked for.
  node -e '
    const { skills, configs } = require(process.env.LONGHAUL_BRIEF);
    console.log(`Skill: ${skills[0].instructions}`);
    console.log(`Hello, ${configs[0].content} team!`);
  '
