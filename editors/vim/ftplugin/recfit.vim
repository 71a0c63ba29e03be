if exists("b:did_ftplugin") | finish | endif
let b:did_ftplugin = 1

setlocal commentstring=#\ %s comments=:# expandtab shiftwidth=4 formatprg=recfit\ fmt
compiler recfit
let b:undo_ftplugin = "setlocal commentstring< comments< expandtab< shiftwidth< formatprg< makeprg< errorformat<"
