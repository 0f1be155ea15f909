import type { Tools } from '../../tools.js';

export const tools: Tools = {
  // Each list has the CLI's tools first, and then VS Code's.
  shell: 'bash powershell run_in_terminal run_terminal_command',
  read: 'view read_file',
  write: `create edit apply_patch create_file delete_file editFiles replace_string_in_file insert_edit_into_file`,
  search: 'grep rg grep_search',
  fetch: 'web_fetch fetch_webpage',
  invoke: 'skill task runSubagent',
  typing: 'write_bash write_powershell',
  byArguments: 'rg',
  own: `glob read_bash stop_bash list_bash sql session_store_sql update_todo read_agent list_agents write_agent
    fetch_copilot_cli_documentation tool_search_tool web_search report_intent ask_user task_complete exit_plan_mode
    file_search list_dir manage_todo_list`,
};
