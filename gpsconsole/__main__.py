from gpsconsole.cli.main import main

main()
