-- Starts `recfit lsp` in Neovim, types a conflict, and waits for it to be marked.
vim.cmd("edit specs/shaft.rec")
local client = vim.lsp.start_client({ cmd = { "recfit", "lsp" }, root_dir = vim.fn.getcwd() })
vim.lsp.buf_attach_client(0, client)
vim.wait(10000, function() return vim.lsp.get_client_by_id(client).initialized end)
vim.api.nvim_buf_set_lines(0, -1, -1, false, { "perpendicular(seat, body)" })
local marked = vim.wait(10000, function()
  local first = vim.diagnostic.get(0)[1]
  return first ~= nil and first.code == "conflict" and first.lnum == vim.fn.line("$") - 1
end)
io.stdout:write(marked and "neovim: ok\n" or "neovim: the conflict was not marked\n")
vim.cmd(marked and "qall!" or "cquit")
