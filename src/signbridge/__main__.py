from signbridge.cli.app import main

main()
