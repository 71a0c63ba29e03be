let current_compiler = "recfit"

CompilerSet makeprg=recfit\ check\ --message-format\ short\ %:S
CompilerSet errorformat=%f:%l:%c:\ %t%*[a-z][%*[a-z-]]:\ %m,%-G%.%#
