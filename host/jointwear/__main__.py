from jointwear.cli import main

main()
