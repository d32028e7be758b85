using System.CodeDom.Compiler;
using System.Diagnostics;
using System.Reflection;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>Finds the application's own code on the stack.</summary>
internal static class CallSites
{
    private static readonly string[] Families =
    [
        "System",
        "Microsoft",
        "NHibernate",
        "FluentNHibernate",
        "Remotion",
        "Npgsql",
        "nunit",
        "xunit",
        "testhost",
    ];
    private static readonly string[] Packages =
    [
        "OrmPatterns.NH",
        "OrmPatterns.NH.AspNetCore",
        "OrmPatterns.NH.NUnit",
        "OrmPatterns.NH.PostgreSql",
        "OrmPatterns.NH.Sqlite",
    ];

    /// <summary>
    /// Names the application's innermost method on the stack. Returns null if there is none, as after an await that
    /// had to wait.
    /// </summary>
    public static string? Find()
    {
        foreach (var frame in new StackTrace(fNeedFileInfo: true).GetFrames())
        {
            if (frame.GetMethod() is { DeclaringType: { } type } method && IsTheApplications(type))
            {
                var name = NameOf(method, type);
                return frame.GetFileName() is { } file
                    ? FormattableString.Invariant($"{name} in {file}:{frame.GetFileLineNumber()}")
                    : name;
            }
        }

        return null;
    }

    private static bool IsTheApplications(Type type) =>
        type.Assembly is { IsDynamic: false } assembly
        && assembly.GetName().Name is { } name
        && !Packages.Contains(name)
        && !Families.Contains(name.Split('.')[0])
        && !Outermost(type).IsDefined(typeof(GeneratedCodeAttribute));

    private static Type Outermost(Type type) =>
        type.Name.StartsWith('<') && type.DeclaringType is { } outer ? Outermost(outer) : type;

    // The compiler keeps the name of an async method, or of the method around a lambda, in angle brackets.
    private static string NameOf(MethodBase method, Type type)
    {
        var name = method.Name.StartsWith('<') || !type.Name.StartsWith('<') ? method.Name : type.Name;
        return $"{Outermost(type).Name}.{name.TrimStart('<').Split('>')[0]}";
    }
}
