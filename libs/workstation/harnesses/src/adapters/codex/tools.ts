import type { Tools } from '../../tools.js';

export const tools: Tools = {
  // Hooks see `exec_command` as `Bash`.
  shell: 'Bash exec_command shell shell_command local_shell',
  write: 'apply_patch',
  invoke: 'spawn_agent',
  mcp: 'list_mcp_resources list_mcp_resource_templates read_mcp_resource',
  // Codex calls no hook for it, so only the model proxy sees it.
  typing: 'write_stdin',
  byArguments: 'view_image',
  own: `tool_search web_search update_plan request_user_input list_agent_models list_agents send_input wait_agent
    resume_agent close_agent get_goal create_goal update_goal`,
};
